// One payer's statement. It goes into statements.zip, and its pages into statements.pdf.

#import "style.typ": *

#let data = json(bytes(sys.inputs.data))
#let colours = (refund: rgb("#1c6b45"), arrears: rgb("#a32a22"), settled: accent)

// Measured from the sheet's corner, for a DL envelope with its window on the right.
#let window = (left: 115mm, top: 54mm, width: 73mm, height: 30mm)
#let fold = 99mm

#let recipient(statement) = {
  let lines(size) = block(width: window.width, text(
    size: size,
    (strong(statement.payer), ..statement.address).join(linebreak()),
  ))
  place(top + left, dx: window.left - margin.x, dy: window.top - margin.top, context {
    let fits(size) = measure(lines(size)).height <= window.height
    lines((11pt, 10pt, 9pt, 8pt, 7pt, 6pt).find(size => size == 6pt or fits(size)))
  })
}

// Only the address may lie behind the window, so this keeps to the left, down to the fold.
#let opening(statement) = grid(
  columns: (82mm, 0mm),
  {
    block(width: 100% + 92mm, below: 8mm, letterhead(data))
    heading(level: 1, data.title)
    block(below: 7mm, text(size: 11pt, data.period))
    text(size: 9pt, facts(statement.facts))
  },
  block(height: fold - margin.top),
)

#let balance(balance, width) = {
  let figure((label, value), size, ..look) = {
    text(size: 9pt, ..look, label)
    v(2.6mm, weak: true)
    text(size: size, weight: 600, ..look, value)
  }
  // The table of advances has the sums that a corrected statement leaves out here.
  let correction = balance.correction
  let (first, second) = if correction == none { (balance.costs, balance.advances) } else {
    (correction.earlier, correction.now)
  }
  block(above: 3mm, radius: 1.2mm, clip: true, grid(
    columns: (1fr, 1fr, width),
    inset: (x: 5mm, y: 4mm),
    align: horizon,
    fill: (tint, tint, colours.at(balance.kind)),
    figure(first, 13pt),
    figure(second, 13pt),
    figure(balance.result, 20pt, fill: white),
  ))
  if correction != none { block(above: 2.5mm, correction.note) }
}

// The code stands beside the balance, so that a statement with arrears needs no further sheet.
#let settlement(sums, payment) = if payment == none { balance(sums, 77mm) } else {
  let details = payment.facts.map(((label, value)) => box(text(fill: muted, label) + " " + value))
  let sides = ({
    balance(sums, 60mm)
    block(above: 3mm, {
      text(weight: 600, fill: accent, payment.title)
      linebreak()
      details.join(h(4mm, weak: true) + " ")
    })
  },)
  if payment.code != none {
    let code = image(bytes(payment.code), format: "svg", width: 24mm, alt: "QR Platba")
    sides.push(align(center, stack(spacing: 2.6mm, code, text(size: 7.5pt, strong("QR Platba")))))
  }
  let columns = (1fr, 24mm).slice(0, sides.len())
  block(above: 3mm, below: 0mm, grid(columns: columns, column-gutter: 5mm, ..sides))
}

#let figures(title, pairs) = if pairs != () { table(
  columns: (1fr, auto),
  align: (left, right),
  inset: (x: 1.2mm, y: 0.9mm),
  stroke: (_, y) => if y > 0 { (top: hairline) },
  table.header(table.cell(colspan: 2, text(size: 7.5pt, weight: 600, fill: accent, title))),
  // A long value would squeeze every label, so it goes under its own.
  ..pairs.map(((label, value)) => if value.clusters().len() > 40 {
    table.cell(colspan: 2, align: left, label + ": " + value)
  } else { (label, value) }).flatten(),
) }

#let chart(chart) = block(above: 2.4mm, inset: (x: 1.2mm), breakable: false, {
  let title = text(size: 7.5pt, weight: 600, fill: accent, chart.title)
  block(below: 1.8mm, title + " " + h(1fr) + box(small(chart.caption)))
  text(size: 8pt, grid(
    columns: (62mm, 1fr, 33mm),
    align: (left + horizon, left + horizon, right + horizon),
    row-gutter: 1.2mm,
    ..for (index, (label, value, length)) in chart.bars.enumerate() {
      let fill = if index == 0 { accent } else { accent.lighten(60%) }
      (label, block(width: length * 100%, height: 3.2mm, fill: fill), value)
    },
  ))
})

#let notices() = {
  heading(level: 2, data.words.notices)
  // Czech repeats a hyphen after a line break, which would spoil a web address.
  show regex("https?://\\S+"): box
  // A long notice is a paragraph. Short ones share lines.
  let long = data.notices.map(((_, notice)) => notice.clusters().len() > 120)
  text(size: 7.5pt, for (index, (title, notice)) in data.notices.enumerate() {
    if index > 0 { if long.at(index) or long.at(index - 1) { linebreak() } else { " · " } }
    strong(title + ": ") + notice
  })
}

#let details(service) = {
  block(fill: tint, width: 100%, inset: (x: 1.2mm, y: 1.35mm), above: 3mm, below: 1mm, sticky: true, {
    strong(service.service)
  })
  let longest = calc.max(service.building.len(), service.payer.len())
  block(breakable: longest > 24, above: 1mm, text(size: 8pt, grid(
    columns: (1fr, 1fr),
    column-gutter: 6mm,
    figures(data.words.building, service.building),
    figures(data.words.payer, service.payer),
  )))
  service.charts.map(chart).join()
  if service.notes != () { block(inset: (x: 1.2mm), above: 2mm, small(service.notes.join(" "))) }
}

#let body(statement) = {
  recipient(statement)
  place(top + left, dx: 5mm - margin.x, dy: fold - margin.top, line(length: 4mm, stroke: hairline))
  opening(statement)
  settlement(statement.balance, statement.payment)
  if statement.terms != none { block(above: 2.5mm, statement.terms) }
  if data.message != () {
    block(above: 4mm, width: 100%, inset: (left: 3mm, y: 1mm), stroke: (left: 1.5pt + accent), {
      (text(weight: 600, fill: accent, data.words.message), ..data.message).join(linebreak())
    })
  }
  section(statement.costs)
  section(statement.advances)
  for part in statement.blocks { section(part) }
  for readings in statement.readings { section(readings) }
  if statement.details != () { heading(level: 2, data.words.details) }
  for service in statement.details { details(service) }
  if data.notes != () {
    block(inset: (x: 1.2mm, top: 2mm), above: 2mm, width: 100%, stroke: (top: hairline), {
      small(data.notes.join(" "))
    })
  }
  // The notices stay together, unless they might not fit a page.
  if data.notices != () { block(above: 5mm, breakable: data.notices.flatten().join().len() > 5000, notices()) }
}

#show: setup.with(data, data.title + " " + data.period)

#set page(footer: context {
  footer(data, data.statement.subject, here().page(), counter(page).final().first())
})

#place(hide(heading(bookmarked: true, level: 3, data.statement.subject)))
#body(data.statement)
