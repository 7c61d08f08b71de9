// Reading sheets, letters and protocols. Each sheet starts a page, and counts its own pages.

#import "style.typ": *

#let data = json(bytes(sys.inputs.data))
#let pen = 0.5pt + muted

// What `letterhead` takes.
#let sender(sheet) = (
  logo: data.logo,
  building: "",
  provider: (name: sheet.sender.at(0, default: none), lines: sheet.sender.slice(calc.min(1, sheet.sender.len()))),
)

#let titles(sheet) = {
  heading(level: 1, sheet.title)
  if sheet.subtitle != none { block(below: 5mm, text(size: 11pt, sheet.subtitle)) }
}

// As on a statement, for a DL envelope with its window on the right.
#let letter-opening(sheet) = {
  let (name, ..address) = sheet.addressee
  let lines(size) = block(width: 73mm, text(size: size, (strong(name), ..address).join(linebreak())))
  place(top + left, dx: 115mm - margin.x, dy: 54mm - margin.top, context {
    lines((11pt, 10pt, 9pt, 8pt, 7pt, 6pt).find(size => size == 6pt or measure(lines(size)).height <= 30mm))
  })
  grid(
    columns: (82mm, 0mm),
    {
      block(width: 100% + 92mm, below: 8mm, letterhead(sender(sheet)))
      titles(sheet)
    },
    block(height: 99mm - margin.top),
  )
}

#let form-grid(data) = {
  let by-hand = data.columns.any(column => column.kind == "blank")
  let cells(row) = if row.len() == 1 and data.columns.len() > 1 {
    table.header(level: 2, repeat: false, table.cell(
      colspan: data.columns.len(),
      fill: tint,
      inset: (y: 1.4mm),
      strong(cell(row.first())),
    ))
  } else {
    row
      .zip(data.columns)
      .map(((value, column)) => table.cell(
        ..if column.kind == "blank" { (stroke: pen) },
        cell(value),
      ))
  }
  // Typst panics on two subheadings in a row, so one with no rows under it is left out.
  let is-heading(index) = index >= data.rows.len() or (data.rows.at(index).len() == 1 and data.columns.len() > 1)
  let rows = data.rows.enumerate().filter(((index, _)) => not (is-heading(index) and is-heading(index + 1)))
  set text(size: 9pt)
  set table.cell(breakable: false)
  block(above: 3mm, below: 4mm, table(
    columns: data.columns.map(column => column.width * 1fr),
    align: data.columns.map(column => horizon + if column.kind == "number" { right } else { left }),
    inset: (x: 1.5mm, y: if by-hand { 2.6mm } else { 1.4mm }),
    stroke: (x: none, y: hairline),
    table.header(..data.columns.map(column => table.cell(
      stroke: (top: none, bottom: 0.8pt + accent),
      inset: (y: 1.4mm),
      text(size: 8pt, weight: 600, fill: accent, column.title),
    ))),
    ..rows.map(((_, row)) => cells(row)).flatten(),
  ))
}

#let draw(item) = if item.kind == "heading" {
  heading(level: 2, item.text)
} else if item.kind == "paragraph" {
  block(above: 3mm, below: 3mm, item.text)
} else if item.kind == "facts" {
  block(above: 4mm, below: 4mm, grid(
    columns: (42mm, 1fr),
    column-gutter: 2mm,
    row-gutter: 2.6mm,
    align: bottom,
    ..item
      .pairs
      .map(((label, value)) => (
        text(fill: muted, label),
        if value == none { box(width: 80mm, height: 6mm, stroke: (bottom: pen)) } else { value },
      ))
      .flatten(),
  ))
} else if item.kind == "grid" {
  form-grid(item)
} else if item.kind == "code" {
  block(above: 5mm, below: 5mm, breakable: false, width: 100%, inset: 6mm, radius: 1.2mm, fill: tint, grid(
    columns: (1fr, auto),
    align: horizon,
    {
      text(fill: muted, item.label)
      v(4mm, weak: true)
      text(size: 22pt, weight: 600, tracking: 1.5pt, item.code)
    },
    if "qr" in item { box(fill: white, inset: 3mm, image(bytes(item.qr), format: "svg", width: 28mm, alt: "QR")) },
  ))
} else if item.labels != () {
  block(above: 18mm, breakable: false, grid(
    columns: item.labels.map(_ => 1fr),
    column-gutter: 10mm,
    stroke: (top: pen),
    inset: (top: 1.5mm),
    ..item.labels.map(small),
  ))
}

#show: setup.with((language: data.language, provider: (name: none), mark: none), data.title)
#set text(size: 10pt)
// Czech repeats a hyphen after a line break, which would spoil a web address.
#show regex("https?://\S+"): set text(lang: "en")

#for (index, sheet) in data.sheets.enumerate() {
  let (start, end) = (label("start-" + str(index)), label("end-" + str(index)))
  set page(flipped: data.landscape, footer: context {
    let (first, last) = (locate(start).page(), locate(end).page())
    let subject = (sheet.title, sheet.subtitle).filter(line => line != none).join(" · ")
    if here().page() <= last { footer(data, subject, here().page() - first + 1, last - first + 1) }
  })
  [#metadata(none)#start]
  if sheet.addressee != () { letter-opening(sheet) } else {
    if sheet.sender != () or data.logo != none { letterhead(sender(sheet)) }
    titles(sheet)
  }
  sheet.blocks.map(draw).join()
  [#metadata(none)#end]
  if data.duplex and index + 1 < data.sheets.len() { pagebreak(to: "odd") }
}
