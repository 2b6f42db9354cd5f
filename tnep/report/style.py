"""The report's style sheet."""

STYLE = """
:root { color-scheme: light; }
body { font: 16px/1.45 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; color: #1c2530;
  background: #fff; max-width: 1000px; margin: 0 auto; padding: 28px 20px 48px; overflow-wrap: anywhere;
  }
h1 { font-size: 28px; line-height: 1.2; margin: 0; }
h2 { font-size: 21px; margin: 36px 0 6px; padding-top: 14px; border-top: 1px solid #d5dae0;
  break-after: avoid; }
p { margin: 8px 0; }
.note, figcaption, dt { color: #55606b; font-size: 14px; }
.answer { font-size: 20px; margin: 16px 0; padding: 12px 16px; background: #eef5fa; border-left: 5px
  solid #0072b2; }
.answer.unserved { background: #fbf0ec; border-color: #9b1b00; }
.facts { display: flex; flex-wrap: wrap; gap: 12px 34px; margin: 16px 0; }
.facts dd { margin: 0; font-size: 19px; font-weight: 600; }
.table { overflow-x: auto; margin: 18px 0 8px; }
table { border-collapse: collapse; min-width: min(100%, 460px); font-size: 15px;
  font-variant-numeric: tabular-nums; overflow-wrap: normal; }
caption { text-align: left; font-weight: 600; font-size: 16px; padding-bottom: 4px; }
th, td { padding: 3px 12px; text-align: right; border-bottom: 1px solid #e3e7eb; }
th { font-weight: 600; color: #55606b; border-bottom-color: #8d97a1; }
.text { text-align: left; }
summary { cursor: pointer; color: #0072b2; }
figure { margin: 10px 0; break-inside: avoid; }
.map { display: block; width: 100%; border: 1px solid #d5dae0; box-sizing: border-box; }
.map text { stroke: #fff; stroke-width: 3px; stroke-linejoin: round; paint-order: stroke; }
.close-ups { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 420px), 1fr));
  gap: 0 20px; }
.legend { display: flex; flex-wrap: wrap; gap: 4px 20px; list-style: none; margin: 8px 0; padding: 0;
  font-size: 14px; }
.legend li { display: flex; align-items: center; gap: 6px; }
pre { background: #f3f5f7; padding: 10px 14px; white-space: pre-wrap; font-size: 14px; }
@media print { body { max-width: none; padding: 0; } tr { break-inside: avoid; } }
"""
