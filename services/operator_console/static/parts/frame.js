// What stands around every view: the header with its Stop, warnings, and replies to commands.

import { command, dismiss, logIn, replies, send } from "../api.js";
import { h } from "../dom.js";
import * as as from "../format.js";
import { choices, choose, isStale, liveMs, state, station } from "../state.js";
import { action, button, choice } from "./widgets.js";

const stop = (one) => command(`Stop ${one.name}`, "stop", { station: one.name });

function stops(stations) {
  const own = station();
  return [
    action("STOP", () => stop(own), {
      ...{ class: "stop", accesskey: "s", disabled: !own },
      "aria-label": `Stop the rotator at ${own?.name ?? "the station"}`,
    }),
    stations.length > 1 &&
      action("ALL", () => send("Stop every rotator", "stop-all", {}), { class: "stop all", "aria-label": "Stop every rotator" }),
  ];
}

let centred = "now";

/** On a phone the row of views is wider than the screen. */
export function centreLink(name) {
  const link = name !== centred && document.querySelector("nav [aria-current]");
  if (!link) return;
  centred = name;
  const [own, row] = [link, link.parentNode].map((one) => one.getBoundingClientRect());
  link.parentNode.scrollLeft += own.x + own.width / 2 - row.x - row.width / 2;
}

export function header(titles, current) {
  const { status } = state;
  const stations = status?.stations ?? [];
  const waiting = status?.alarms.filter((one) => !one.acknowledged_by).length;
  const link = ([name, title]) =>
    h(
      "a",
      { href: `#${name}`, "aria-current": name === current ? "page" : null },
      title,
      name === "now" && waiting > 0 && h("span.count", { title: "Alarms to acknowledge" }, waiting),
    );
  const pickStation = { "aria-label": "Station", onchange: ({ target }) => choose({ station: target.value }) };
  return h(
    "header",
    // First in the source, so that the first press of Tab reaches it.
    h("div.stops", stops(stations)),
    h("h1", h("img", { src: "icon.svg", alt: "", width: 24, height: 24 }), h("span", "Groundlink")),
    h("nav", { "aria-label": "Views" }, Object.entries(titles).map(link)),
    stations.length > 1 && choice(stations.map((one) => [one.name, one.name]), station().name, pickStation),
    button(
      [h("time", status ? as.clock(liveMs()) : "–"), h("span", as.zone(), status?.clock_speed !== 1 && status && ` ${status.clock_speed}×`)],
      () => choose({ zone: choices.zone === "utc" ? "local" : "utc" }),
      { class: "clock", title: `${status ? as.day(liveMs()) : ""}. Switch between UTC and local time` },
    ),
  );
}

const stopText = (name, { switches, is_halt_unconfirmed }) =>
  is_halt_unconfirmed
    ? `The stop at ${name} is latched, but the halt has NOT reached the rotator. If it turns, switch off its power.`
    : `${name} is stopped, because ${switches.stopped}.`;

export function warnings() {
  const { status } = state;
  const stopped = (status?.stations ?? []).filter((one) => one.telemetry?.switches.stopped);
  const since = status ? ` What you see is from ${as.clock(status.time)} ${as.zone()}.` : "";
  const trouble = isStale()
    ? `Stale: no link to the console.${since} Reconnecting…`
    : status && !status.has_broker_link && "Stale: the console has lost the broker, so commands cannot be sent. Reconnecting…";
  return h(
    "div.warnings",
    { role: "alert" },
    trouble && h("p.banner.warn", trouble),
    stopped.slice(0, 3).map(({ name, telemetry }) =>
      h(
        "p.banner.bad",
        { key: name },
        h("span", stopText(name, telemetry)),
        action("Release", () => command(`Release ${name}`, "release", { station: name })),
      ),
    ),
  );
}

const VERDICTS = { sending: "sending…", done: "done", refused: "refused", unanswered: "no answer", unconfirmed: "NOT confirmed" };

export const replyList = () =>
  h(
    "div.replies",
    { role: "status" },
    replies.map((reply) =>
      h(
        "div.reply",
        { key: reply.id, class: reply.status },
        h("div", h("strong", `${reply.title}: ${VERDICTS[reply.status]}`), h("p", as.sentence(reply.text))),
        button("×", () => dismiss(reply), { "aria-label": "Dismiss" }),
      ),
    ),
  );

const THEMES = [["auto", "System colours"], ["light", "Light"], ["dark", "Dark"]];

export function footer() {
  const { session } = state;
  return h(
    "footer",
    h("span", `Groundlink ${session?.version ?? ""}`),
    h("a", { href: "api/openapi.json" }, "HTTP API"),
    choice(THEMES, choices.theme, { "aria-label": "Colours", onchange: ({ target }) => choose({ theme: target.value }) }),
    session?.name && [h("span", session.name === session.role ? session.name : `${session.name} (${session.role})`), button("Log out", () => logIn(null))],
  );
}
