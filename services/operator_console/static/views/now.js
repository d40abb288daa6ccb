// Each station's pass, and whatever needs a person.

import { send } from "../api.js";
import { predictedPart, satellites } from "../data.js";
import { h } from "../dom.js";
import * as as from "../format.js";
import { PASS_COLUMNS, widening } from "../parts/pass.js";
import { stationSky } from "../parts/sky.js";
import { action, card, chip, facts, note, table } from "../parts/widgets.js";
import { world } from "../parts/world.js";
import { choose, liveMs, state, station } from "../state.js";

const TONES = { up: "ok", failed: "bad", silent: "bad", unheard: "warn", off: "" };

export function phase({ is_alive, links, telemetry }) {
  if (!is_alive) return chip("bad", "Controller silent");
  if (!links.length && !telemetry) return chip("", "No devices");
  const switches = telemetry?.switches;
  if (telemetry?.is_halt_unconfirmed) return chip("bad", "Halt not confirmed");
  if (switches?.stopped) return chip("bad", "Stopped");
  if (telemetry?.closure) return chip("warn", "Closed");
  if (switches && !switches.engaged) return chip("warn", "Disengaged");
  if (switches && !switches.tracking) return chip("warn", "Tracking off");
  return { tracking: chip("ok", "Tracking"), preparing: chip("info", "Preparing") }[telemetry?.phase] ?? chip("", "Idle");
}

function countdown(pass, nowMs) {
  if (!pass) return "Nothing booked";
  const up = predictedPart(pass);
  const [word, time] = [["AOS", up.start], ["LOS", up.end]].find(([, at]) => nowMs < Date.parse(at)) ?? ["Ends", pass.end];
  return `${word} in ${as.duration(Date.parse(time) - nowMs)}`;
}

const inHand = (own) => own.passes.find((one) => Date.parse(one.end) > liveMs());

export function passInHand(own) {
  const [pass, nowMs] = [inHand(own), liveMs()];
  if (!pass) return note("Nothing is booked. Passes tells why, and Satellites adds more.");
  const up = predictedPart(pass);
  const share = Math.max((nowMs - Date.parse(pass.start)) / (Date.parse(pass.end) - Date.parse(pass.start)), 0);
  return h(
    "div.in-hand",
    h("div.spread", h("strong", pass.name), h("span.countdown", { role: "timer" }, countdown(pass, nowMs))),
    h("div.progress", h("i", { style: `width:${(100 * share).toFixed(1)}%` })),
    h("div.spread.note", h("span", `${as.clock(up.start)} to ${as.clock(up.end)} ${as.zone()}`), h("span", `peak ${as.degrees(pass.max_elevation_deg, 0)}`)),
    widening(pass),
    !pass.is_booked && note("It was asked for by hand. Switching Track off withdraws it."),
  );
}

export const links = (own) =>
  h(
    "div.row.links",
    own.links.map((one) => chip(TONES[one.state], `${one.device}: ${one.link} ${one.state}`, one.detail)),
    own.links.map((one) => one.state === "failed" && one.detail && h("small.long", `${one.link}: ${one.detail}`)),
  );

function stationCard(own) {
  const { rotator, radios = [] } = own.telemetry ?? {};
  const downlinkHz = radios.map((one) => one.actual_downlink_hz).find(Boolean);
  const later = own.passes.filter((one) => one !== inHand(own) && Date.parse(one.end) > liveMs());
  const columns = [PASS_COLUMNS.start(), { ...PASS_COLUMNS.name, title: "Then" }, PASS_COLUMNS.peak];
  return card(
    own.name,
    phase(own),
    passInHand(own),
    facts(
      rotator && [rotator.is_dead_reckoned ? "Antenna az / el, reckoned" : "Antenna az / el", as.angles(own.antenna)],
      rotator?.error_deg != null && ["Off by", as.degrees(rotator.error_deg)],
      downlinkHz && ["Downlink", as.megahertz(downlinkHz)],
    ),
    links(own),
    later.length > 0 && table("Later bookings", columns, later),
  );
}

function network(stations) {
  const columns = [
    { title: "Station", show: (one) => one.name },
    { title: "State", show: phase },
    { title: "Satellite", isName: true, show: (one) => inHand(one)?.name },
    { title: "Pass", isNumber: true, show: (one) => countdown(inHand(one), liveMs()) },
    { title: "Links", isMinor: true, show: links },
  ];
  const picking = { onpick: (one) => choose({ station: one.name }), isPicked: (one) => one === station() };
  return card("Stations", null, table("Stations", columns, stations, { key: (one) => one.name, ...picking }));
}

/** Only those that the page shows: one that has come since must still be seen. */
async function acknowledge(...alarms) {
  for (const { service, key } of alarms) if (!(await send("Acknowledge", "alarms/acknowledge", { service, key }))) return;
}

function alarms({ alarms, alarm_count }) {
  const waiting = alarms.filter((one) => !one.acknowledged_by);
  const line = (one) =>
    h(
      "li",
      { key: `${one.service} ${one.key}`, class: one.acknowledged_by && "acknowledged" },
      chip(one.severity === "error" ? "bad" : "warn", as.sentence(one.severity)),
      h("div", h("div", one.text), h("small", one.service, one.since && `, since ${as.when(one.since)} ${as.zone()}`)),
      one.acknowledged_by
        ? h("small", `Acknowledged by ${one.acknowledged_by}`)
        : action("Acknowledge", () => acknowledge(one)),
    );
  return card(
    "Alarms",
    [chip(waiting.length ? "bad" : "", alarm_count), waiting.length > 1 && action("Acknowledge all", () => acknowledge(...waiting))],
    h("ul.alarms", alarms.map(line)),
  );
}

function services(rows) {
  const words = (one) => ({ up: "Up", unheard: "Not heard" })[one.state] ?? `Silent for ${as.duration(1000 * one.silent_s)}`;
  const line = (one) =>
    h(
      "li.spread",
      { title: one.started && `${one.version} on ${one.host}, started ${as.moment(one.started)} ${as.zone()}` },
      h("span", one.service, rows.filter((other) => other.service === one.service).length > 1 && h("small", ` ${one.host}`)),
      chip(TONES[one.state], words(one)),
    );
  return card("Services", null, h("ul.lines", rows.map(line)));
}

export function elementAge(one) {
  const ageMs = liveMs() - Date.parse(one.epoch);
  return ageMs > 8.64e7 * state.session.stale_after_days ? chip("warn", as.age(ageMs)) : as.age(ageMs);
}

function elements() {
  const oldest = satellites().toSorted((a, b) => (a.epoch < b.epoch ? -1 : 1));
  const line = (one) => h("li.spread", h("span", one.name), h("span", elementAge(one)));
  return card(
    "Age of elements",
    h("span.note", `${as.count(oldest.length, "satellite")}, oldest first`),
    h("ul.lines", oldest.slice(0, 10).map(line)),
  );
}

export function draw() {
  const [{ status }, own] = [state, station()];
  const isPressing = status.alarms.some((one) => !one.acknowledged_by);
  const calm = status.alarm_count ? chip("warn", `${status.alarm_count} acknowledged, below`) : chip("ok", "None");
  return [
    isPressing && alarms(status),
    h(
      "div.dashboard",
      own ? stationCard(own) : card("Station", null, note("No station has been heard yet.")),
      own && card("Sky", null, stationSky("now-sky", 310)),
      h("div.stack.health", services(status.services), !isPressing && card("Alarms", calm)),
      h("div.wide", card("World", null, world("now-map", false))),
      h("div.stack", elements()),
    ),
    status.stations.length > 1 && network(status.stations),
    !isPressing && status.alarms.length > 0 && alarms(status),
  ];
}
