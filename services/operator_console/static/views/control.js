// The polar view, with the rotator's and the radios' controls.

import { command } from "../api.js";
import { satellite, site } from "../data.js";
import { h } from "../dom.js";
import * as as from "../format.js";
import { stationSky } from "../parts/sky.js";
import { action, card, choice, facts, field, form, note, numberField, submit, toggle } from "../parts/widgets.js";
import { mayCommand, state, station } from "../state.js";
import { links, passInHand, phase } from "./now.js";

export const hasTime = true;
export const needsStation = true;

const CORRECTIONS = [["both", "Both links"], ["downlink", "Downlink only"], ["uplink", "Uplink only"]];

function rotatorCard(own, order) {
  const { rotator } = site()?.station ?? {};
  if (!rotator) return card("Rotator", null, note("This station has no rotator."));
  const { rotator: now, satellite: target } = own.telemetry ?? {};
  const axis = (label, name, [min, max], value) =>
    numberField(`${label} (${min}° to ${max}°)`, name, value, { min, max });
  return card(
    "Rotator",
    action("Park", () => order("Park", "park"), { disabled: !rotator.park_deg }),
    facts(
      ["Satellite", as.angles(target)],
      ["Commanded", as.angles(now?.commanded)],
      [now?.is_dead_reckoned ? "Reckoned, not read" : "Actual", [as.angles(now?.actual), now?.is_moved_by_hand && " (moved by hand)"]],
      ["Off by", as.degrees(now?.error_deg)],
      ["Path", now?.strategy ?? "–"],
    ),
    form(
      own.name,
      (fields) => order("Point", "point", fields),
      axis("Azimuth", "azimuth_deg", rotator.azimuth_range_deg, rotator.park_deg?.[0]),
      axis("Elevation", "elevation_deg", rotator.elevation_range_deg, rotator.park_deg?.[1] ?? rotator.elevation_range_deg[0]),
      submit("Point"),
    ),
    note("Pointing by hand and parking switch tracking off."),
  );
}

function dials({ radio, keyed, ...dial }, isOnlyOne) {
  const reading = (link, name) =>
    dial[`actual_${link}_hz`] != null && [
      `${isOnlyOne ? name : `${radio} ${link}`}${keyed && link === "uplink" ? " (transmitting)" : ""}`,
      [h("span.dial", as.megahertz(dial[`actual_${link}_hz`])), h("small", dial[`${link}_error_hz`] != null && ` ${as.signed(dial[`${link}_error_hz`], 0, "Hz")}`)],
    ];
  return [reading("downlink", "Downlink"), reading("uplink", "Uplink")];
}

export const transponderName = (one) => one.name || as.megahertz(one.downlink_hz ?? one.uplink_hz);

function passTuning({ norad_id, transponder, tuner }, tune) {
  const all = satellite(norad_id)?.transponders ?? [];
  const index = all.findIndex((one) => JSON.stringify(one) === JSON.stringify(transponder));
  const options = [...(index < 0 ? [[-1, transponder ? transponderName(transponder) : "None"]] : []), ...all.map((one, at) => [at, transponderName(one)])];
  const halfHz = (transponder?.passband_hz ?? 0) / 2;
  // Given up after the change, so that the control shows what the station really has.
  const changed = (make) => ({ target }) => (tune(make(+target.value)), target.type === "range" || target.blur());
  return [
    h(
      "fieldset.row",
      { disabled: !mayCommand() },
      field("Transponder", choice(options, index, { onchange: changed((at) => ({ transponder: all[at] })) })),
      halfHz > 0 &&
        field(
          `Passband position: ${as.signed(tuner.passband_position_hz / 1000, 1, "kHz")}`,
          h("input", { type: "range", min: -halfHz, max: halfHz, step: 50, value: tuner.passband_position_hz, onchange: changed((hz) => ({ passband_position_hz: hz })) }),
        ),
    ),
    form(
      "offsets",
      tune,
      numberField("Downlink offset (Hz)", "downlink_offset_hz", Math.round(tuner.downlink_offset_hz)),
      numberField("Uplink offset (Hz)", "uplink_offset_hz", Math.round(tuner.uplink_offset_hz)),
      submit("Set offsets"),
    ),
  ];
}

function radioCard({ telemetry }, order) {
  if (!site()?.station.radios.length) return card("Radio", null, note("This station has no radio."));
  if (!telemetry?.tuner) return card("Radio", null, note("The controller is not reporting."));
  const { radios, tuner } = telemetry;
  const tune = (fields) => order("Tune", "tune", fields);
  return card(
    "Radio",
    [
      toggle("Lock links", tuner.locked, (locked) => tune({ locked })),
      toggle("Follow dial", tuner.follow_dial, (follow_dial) => tune({ follow_dial })),
      choice(CORRECTIONS, tuner.correction, {
        ...{ "aria-label": "Doppler correction", disabled: !mayCommand() },
        onchange: ({ target }) => tune({ correction: target.value }),
      }),
    ],
    facts(...radios.flatMap((one) => dials(one, radios.length === 1))),
    telemetry.booking_id ? passTuning(telemetry, tune) : note("The dials are shown, and transponder, passband and offsets can be set, once a pass is being prepared."),
  );
}

export function draw() {
  const own = station();
  const switches = own.telemetry?.switches;
  const order = (name, type, fields) => command(`${name} at ${own.name}`, type, { station: own.name, ...fields });
  return h(
    "div.split.even",
    card(state.preview ? "Sky in the preview" : "Sky", null, stationSky("control-sky", Math.max(innerHeight - 270, 320))),
    h(
      "div.stack",
      card(
        own.name,
        [
          phase(own),
          toggle("Engaged", switches?.engaged, (on) => order(on ? "Engage" : "Disengage", "engage", { on })),
          toggle("Track", switches?.tracking, (on) => order(on ? "Tracking on" : "Tracking off", "track", { on })),
        ],
        passInHand(own),
        links(own),
      ),
      rotatorCard(own, order),
      radioCard(own, order),
    ),
  );
}
