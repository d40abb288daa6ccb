// One satellite in detail.

import { command, resource, url } from "../api.js";
import { nameOf, paceMs, predicted, satellite } from "../data.js";
import { h } from "../dom.js";
import * as as from "../format.js";
import { PASS_COLUMNS, passDetails } from "../parts/pass.js";
import { action, card, careful, chip, choice, facts, field, form, note, numberField, submit, table } from "../parts/widgets.js";
import { redraw, shownMs, station } from "../state.js";
import { transponderName } from "./control.js";
import { elementAge } from "./now.js";

const STRATEGIES = [["time", "Most contact time"], ["longest", "One long link a day"], ["quality", "Least path loss"], ["tasks", "Only for tasks"]];
let pickedId = null;

const figures = (now) =>
  facts(
    ["Azimuth", as.degrees(now.azimuth_deg, 2)],
    ["Elevation", as.degrees(now.elevation_deg, 2)],
    ["Range", as.number(now.range_km, 0, "km")],
    ["Range rate", as.signed(now.range_rate_km_s, 3, "km/s")],
    ["Height", as.number(now.height_km, 0, "km")],
    ["Speed", as.number(now.speed_km_s, 3, "km/s")],
    ["Footprint", as.number(now.footprint_km, 0, "km")],
    ["Delay", as.number(now.delay_ms, 2, "ms")],
    ["Orbit", now.orbit_number],
    ["Period", as.number(now.period_s / 60, 1, "min")],
    ["Perigee", as.number(now.perigee_km, 0, "km")],
    ["Apogee", as.number(now.apogee_km, 0, "km")],
    ["Locator", now.locator],
    ["Over", as.place(now.latitude_deg, now.longitude_deg), "double"],
  );

function transponders(links) {
  const link = (name) => ({ transponder, ...now }) =>
    transponder[`${name}_hz`] && [
      `${as.number(transponder[`${name}_hz`] / 1e6, 4, "MHz")} ${transponder[`${name}_mode`] ?? ""}`,
      h("small.under", `${as.signed(now[`${name}_doppler_hz`], 0, "Hz")}, loss ${as.number(now[`${name}_loss_db`], 1, "dB")}`),
    ];
  const about = ({ passband_hz, inverting, tone_hz }) =>
    [passband_hz && `${passband_hz / 1000} kHz wide`, inverting && "inverting", tone_hz && `tone ${tone_hz} Hz`].filter(Boolean).join(", ");
  const columns = [
    { title: "Transponder", show: ({ transponder }) => [transponderName(transponder), h("small.under", about(transponder))] },
    { title: "Downlink and Doppler", show: link("downlink") },
    links.some((one) => one.transponder.uplink_hz) && { title: "Uplink and Doppler", show: link("uplink") },
  ];
  return table("Transponders", columns.filter(Boolean), links);
}

const elements = (set) =>
  facts(
    [`Epoch (${as.zone()})`, as.moment(set.EPOCH), "double"],
    ["Age", elementAge({ epoch: set.EPOCH })],
    set.USER_DEFINED_LAUNCH && [`Launch (${as.zone()})`, as.moment(set.USER_DEFINED_LAUNCH), "double"],
    set.USER_DEFINED_TIMING_ERROR_S != null && [
      "Timing error",
      `±${as.number(set.USER_DEFINED_TIMING_ERROR_S, 0, "s")}, and ${as.number(set.USER_DEFINED_TIMING_GROWTH_S_DAY ?? 0, 0, "s")} more a day`,
      "double",
    ],
    ["Number", set.NORAD_CAT_ID],
    ["Designator", set.OBJECT_ID || "–"],
    ["Inclination", as.degrees(set.INCLINATION, 4)],
    ["Node", as.degrees(set.RA_OF_ASC_NODE, 4)],
    ["Eccentricity", as.number(set.ECCENTRICITY, 7)],
    ["Arg. of perigee", as.degrees(set.ARG_OF_PERICENTER, 4)],
    ["Mean anomaly", as.degrees(set.MEAN_ANOMALY, 4)],
    ["Orbits a day", as.number(set.MEAN_MOTION, 6)],
    ["B*", set.BSTAR.toExponential(4)],
  );

function wishes(noradId, own) {
  const follow = (what, fields) => command(`${what} ${nameOf(noradId)}`, "follow", { satellite: String(noradId), ...fields });
  // One without a name is chosen by its frequency.
  const named = own.transponders.map((link) => [link.name || `${link.downlink_hz ?? link.uplink_hz} Hz`, transponderName(link)]);
  const listen = ({ megahertz, mode }) =>
    follow("Set the downlink of", { transponders: [{ name: "Downlink", downlink_hz: Math.round(megahertz * 1e6), downlink_mode: mode }] });
  return card(
    "Scheduling",
    careful("Stop following", noradId, () => command(`Drop ${nameOf(noradId)}`, "unfollow", { norad_id: noradId })),
    form(
      noradId,
      ({ transponder, ...fields }) => follow("Change", transponder && transponder !== named[0][0] ? { ...fields, transponder } : fields),
      numberField("Priority", "priority", own.priority, { min: 0 }),
      field("Strategy", choice(STRATEGIES, undefined, { name: "strategy", key: own.goal.strategy, created: (one) => (one.value = own.goal.strategy) })),
      named.length > 1 && field("Tune to", choice(named, undefined, { name: "transponder", key: named[0][0] })),
      submit("Save"),
    ),
    !own.transponders.length &&
      form(
        `downlink/${noradId}`,
        listen,
        numberField("It has no frequency yet (MHz)", "megahertz", undefined, { min: 0.1 }),
        field("Mode", choice(["FM", "USB", "LSB", "CW", "AM"].map((mode) => [mode, mode]), undefined, { name: "mode" })),
        submit("Set downlink"),
      ),
  );
}

function passes(noradId) {
  const { passes: found, error, isKnown } = predicted(noradId, 48);
  const columns = [PASS_COLUMNS.start(), PASS_COLUMNS.length, PASS_COLUMNS.peak, PASS_COLUMNS.way];
  const picked = found.find((one) => one.id === pickedId);
  const options = {
    ...{ key: (one) => one.id, most: 12, isPicked: (one) => one === picked },
    onpick: (one) => ((pickedId = one === picked ? null : one.id), redraw()),
    empty: error || (isKnown ? "It does not rise within two days." : " "),
  };
  return [card("Next passes", null, table("Next passes", columns, found, options)), picked && passDetails(picked)];
}

export function satelliteDetails(noradId) {
  const [own, name] = [satellite(noradId), station()?.name];
  const address = url(`satellites/${noradId}/figures`, { station: name, time: as.iso(shownMs()) });
  const { data: now, error } = name ? resource(`figures/${noradId}/${name}`, address, ["satellite", "station"], paceMs()) : {};
  const follow = () => command(`Track ${nameOf(noradId)}`, "track-now", { station: name, norad_id: noradId });
  return [
    card(
      nameOf(noradId),
      [
        now && chip(now.sunlit ? "info" : "", now.sunlit ? "In sunlight" : "In shadow"),
        name && action("Track its next pass", follow, { title: "Ahead of the schedule" }),
      ],
      error && note(as.sentence(error)),
      now && h("div.columns", figures(now)),
      now && transponders(now.links),
    ),
    own && wishes(noradId, own),
    name && passes(noradId),
    own && card("Elements", null, h("div.columns", elements(own.elements))),
  ];
}
