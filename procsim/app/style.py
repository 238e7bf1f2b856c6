"""The look of the live page. As on an operator's screen, amber and red are kept for trouble."""

from .charts import OP, PV, SP

PRIMARY = "#14508c"
STYLE = (
    f":root {{ --pv: {PV}; --sp: {SP}; --op: {OP}; --main: {PRIMARY}; }}"
    + """
body { background: #e9edf1; color: #1d2630; }
.nicegui-content { padding: 0; gap: 0; align-items: stretch; }
.card { background: #fff; border: 1px solid #cfd6de; border-radius: 6px; min-width: 0; }
.heading { font-size: 12px; font-weight: 700; letter-spacing: .06em; text-transform: uppercase;
  color: #5a6673; margin-bottom: 6px; }
.name { color: #5a6673; min-width: 0; }
.message { color: #c62828; font-size: 12px; }

.top { position: sticky; top: 0; z-index: 10; }
.bar { display: flex; flex-wrap: wrap; align-items: center; gap: 6px 12px; padding: 6px 14px;
  background: #1d2f42; color: #fff; }
.bar .plant { font-size: 20px; font-weight: 500; min-width: 0; overflow: hidden;
  text-overflow: ellipsis; white-space: nowrap; }
.clock { font-size: 18px; font-variant-numeric: tabular-nums; margin-right: auto;
  white-space: nowrap; }
.play { width: 104px; }
.speed { width: 96px; }
.banner, .problem { display: flex; align-items: center; gap: 10px; padding: 4px 14px; }
.banner { height: 38px; padding-block: 0; background: #dde3e9; color: #5a6673; }
.banner .words { flex: 1; min-width: 0; overflow: hidden; text-overflow: ellipsis;
  white-space: nowrap; }
.banner.alarm { color: #6b4a00; box-shadow: inset 6px 0 #c98500; }
.banner.trip { color: #8e1414; box-shadow: inset 6px 0 #c62828; }
.banner.alarm.new { background: #ffe49c; color: #3d2b00; font-weight: 500; }
.banner.trip.new { background: #c62828; color: #fff; font-weight: 500; }
.problem { background: #ffe3e0; color: #8e1414; white-space: pre-wrap; overflow-wrap: anywhere;
  max-height: 30vh; overflow-y: auto; align-items: start; }

.room { display: grid; gap: 10px; padding: 10px 14px; grid-template-columns: minmax(0, 1fr) 21rem;
  align-items: start; }
.about, .room > .picture { grid-column: 1 / -1; }
.about { overflow-wrap: anywhere; color: #45515e; }
.about .lead { font-size: 17px; color: #1d2630; }
.about summary { cursor: pointer; color: var(--main); width: fit-content; }
.stack { display: flex; flex-direction: column; gap: 10px; min-width: 0; }
.stack > .picture { order: -2; }
.stack > .first { order: -1; }
.part { padding: 10px 12px; }

.diagram { cursor: zoom-in; overflow-x: auto; border-radius: 6px; }
.diagram svg { display: block; margin: auto; pointer-events: none; height: auto;
  width: clamp(.68 * var(--wide), min(100%, 46vh * var(--shape)), 1.3 * var(--wide));
  min-width: min(100%, .9 * var(--wide)); max-width: none; }
.diagram.enlarged { cursor: zoom-out; }
.diagram.enlarged svg { width: calc(1.4 * var(--wide)); }

.stations { display: grid; gap: 10px; grid-auto-flow: dense; align-items: start;
  grid-template-columns: repeat(auto-fill, minmax(15.5rem, 1fr)); }
.station { display: flex; scroll-margin-top: 110px; }
.station .faceplate { flex: 1; min-width: 0; }
.station .trend { display: none; flex: 1; min-width: 0; }
.station.trended { grid-column: span 2; }
.station.trended .faceplate { flex: 0 0 15.5rem; border-right: 1px solid #e3e8ed; }
.station.trended .trend { display: block; }
.station.trended:only-child { grid-column: 1 / -1; }
.station.chosen { outline: 2px solid var(--main); }
.faceplate { padding: 0 10px 8px; font-size: 13px; }
.faceplate .head { display: flex; align-items: center; gap: 4px; min-height: 42px;
  margin: 0 -10px 4px; padding: 2px 4px 2px 10px; background: #f1f4f7; border-radius: 6px 0 0 0; }
.faceplate.manual .head { background: #ffe49c; }
.titles { flex: 1; min-width: 0; line-height: 1.15; overflow-wrap: anywhere; }
.titles .title { font-size: 15px; font-weight: 700; }
.titles .name, .tuning .name { font-size: 11px; }
.choice { display: flex; flex: none; border: 1px solid #9aa6b2; border-radius: 4px;
  overflow: hidden; background: #fff; }
.choice .q-btn { flex: 1; min-width: 42px; min-height: 28px; border-radius: 0; font-size: 13px; }
.choice .q-btn[aria-pressed=true] { background: var(--main); color: #fff; }
.line { display: flex; align-items: center; gap: 6px; min-height: 30px; }
.line .name { flex: 1; overflow-wrap: anywhere; line-height: 1.15; }
.faceplate .line .name { font-size: 11px; overflow: hidden; text-overflow: ellipsis;
  white-space: nowrap; }
.tag { font-weight: 700; color: var(--ink); }
.pv { --ink: var(--pv); } .sp { --ink: var(--sp); } .op { --ink: var(--op); }
.number { font-size: 18px; font-weight: 500; font-variant-numeric: tabular-nums;
  color: var(--ink); }
.unit { min-width: 22px; }
.field { width: 84px; flex: none; }
.field .q-field__control { height: 28px !important; padding: 0 6px !important; }
.field input { text-align: right; font-variant-numeric: tabular-nums; }
.gauge { display: flex; align-items: center; gap: 5px; height: 20px; font-size: 10px;
  color: #76828f; }
.track { flex: 1; position: relative; height: 10px; border-radius: 2px;
  background: linear-gradient(90deg, var(--ink) var(--value), #dde3e9 var(--value)); }
.aimed .track::after { content: ""; position: absolute; left: calc(var(--target) - 1.5px);
  top: -4px; width: 3px; height: 18px; background: var(--sp); }
.faceplate .q-slider { height: 20px; padding: 0 8px; --q-primary: var(--op); }
.faceplate:not(.manual) .by-hand, .faceplate.manual .automatic { display: none; }
.tuning { display: flex; gap: 6px; align-items: end; margin-top: 2px; }
.tuning > div { flex: 1; min-width: 0; max-width: 50%; }
.tuning .field { width: 100%; }

.panels { display: flex; flex-wrap: wrap; gap: 4px 12px; margin-bottom: 6px; }
.panel { flex: 1 1 230px; display: flex; flex-direction: column; justify-content: end;
  min-width: 0; }
.captions { display: flex; flex-wrap: wrap; gap: 0 12px; font-weight: 500;
  overflow-wrap: anywhere; }
.knob { margin-bottom: 6px; }
.knob .name { color: inherit; }
.knob .field { width: 104px; }
.knob .q-slider { padding: 0 8px; }

.journal { max-height: 13rem; overflow-y: auto; font-size: 13px; }
.entry { display: grid; grid-template-columns: 20px 62px minmax(0, 1fr); gap: 4px;
  padding: 2px 4px; border-left: 4px solid #8a929a; margin-bottom: 2px; overflow-wrap: anywhere; }
.entry > :nth-child(-n+2) { color: #5a6673; font-size: 12px; }
.entry.move { border-color: #6a3fb5; }
.entry.alarm { border-color: #c98500; } .entry.alarm.active { background: #fff3d1; }
.entry.trip { border-color: #c62828; } .entry.trip.active { background: #ffe3e0; }
.entry.new { font-weight: 500; }

@media (max-width: 900px) { .room { grid-template-columns: minmax(0, 1fr); } }
@media (max-width: 600px) {
  .room { padding: 8px; }
  .bar { padding: 4px 8px; gap: 2px 6px; }
  .bar .plant { flex: 1 1 50%; font-size: 17px; }
  .clock { flex: 1 1 35%; margin: 0; text-align: right; font-size: 16px; }
  .play { width: 44px; }
  .bar .q-btn { padding: 4px 8px; }
  .bar .q-btn .block { position: absolute; opacity: 0; width: 0; overflow: hidden; }
  .bar .q-btn .q-icon { margin: 0; }
  .banner, .problem { padding: 0 8px 0 12px; gap: 6px; font-size: 13px; }
  .banner .words { white-space: normal; line-height: 16px; max-height: 32px; }
  .diagram svg { width: 100%; min-width: 0; }
  .diagram.enlarged svg { width: var(--wide); }
  .diagram:not(.enlarged)::after { content: "Tap to enlarge"; display: block; padding: 0 6px;
    text-align: right; font-size: 11px; color: #76828f; }
  .about .lead { font-size: 15px; }
  .stations { grid-template-columns: minmax(0, 1fr); }
  .station { flex-direction: column; }
  .station.trended { grid-column: auto; }
  .station.trended .faceplate, .station .trend { flex: none; border: 0; }
  .field input { font-size: 16px; }  /* or a phone zooms in on it */
}
"""
)
