// The look that all the PDFs share: colours, type, the letterhead, the footer and tables.

#let accent = rgb("#17406b")
#let tint = rgb("#edf2f7")
#let muted = rgb("#566270")
#let hairline = 0.4pt + rgb("#ccd4dd")
#let margin = (x: 18mm, top: 14mm, bottom: 20mm)

// The width and alignment of each kind of column. `auto` widths would double the time.
#let kinds = (
  text: (1fr, left),
  name: (26mm, left),
  days: (38mm, left),
  value: (50mm, right),
  measure: (30mm, right),
  money: (22mm, right),
  number: (20mm, right),
  short: (17mm, right),
  count: (13mm, right),
  symbol: (11mm, left),
)

#let setup(data, title, body) = {
  set document(title: title, author: if data.provider.name == none { () } else { data.provider.name })
  set page(paper: "a4", margin: margin, foreground: if data.mark != none {
    let mark = text(size: 9pt, weight: 600, fill: rgb("#a32a22"), data.mark)
    place(top + right, dx: -margin.x, dy: 8mm, mark)
  })
  set text(font: "Source Sans Pro", size: 8.5pt, lang: data.language, fill: rgb("#1a2129"))
  set par(leading: 0.5em, spacing: 0.8em, linebreaks: "simple")
  set strong(delta: 200)
  show heading.where(level: 1): set text(size: 17pt, weight: 600, fill: accent)
  show heading.where(level: 1): set block(above: 0mm, below: 3mm)
  show heading.where(level: 2): set text(size: 11pt, weight: 600, fill: accent)
  show heading.where(level: 2): set block(above: 5.5mm, below: 2.2mm)
  set heading(bookmarked: false)
  body
}

#let small(body) = text(size: 7.5pt, fill: muted, body)

#let letterhead(data) = block(
  width: 100%,
  stroke: (bottom: 1pt + accent),
  inset: (bottom: 2.5mm),
  below: 6mm,
  grid(
    columns: (1fr, 55mm),
    column-gutter: 5mm,
    align: (left + bottom, right + bottom),
    {
      let name = data.provider.name
      text(size: 11pt, weight: 600, fill: accent, if name == none { data.building } else { name })
      for line in data.provider.lines { linebreak() + text(fill: muted, line) }
    },
    if data.logo == none { box(height: 12mm) } else {
      layout(room => {
        let tall = image(data.logo, height: 12mm)
        if measure(tall).width <= room.width { tall } else { image(data.logo, width: room.width) }
      })
    },
  ),
)

// The footer has room for two lines.
#let shortened(line, most: 150) = {
  let letters = line.clusters()
  if letters.len() > most { letters.slice(0, most - 1).join() + "…" } else { line }
}

#let footer(data, subject, page, pages) = small(grid(
  columns: (1fr, 60mm),
  align: (left, right),
  stroke: (top: hairline),
  inset: (top: 1.8mm),
  shortened(subject),
  data.issued + " · " + data.page.replace("{page}", str(page)).replace("{pages}", str(pages)),
))

// Pairs of a label and a value.
#let facts(pairs) = grid(
  columns: (33mm, 1fr),
  row-gutter: 2.2mm,
  ..pairs.map(((label, value)) => (text(fill: muted, label), value)).flatten(),
)

#let cell(value) = if type(value) == array { value.at(0) + linebreak() + small(value.at(1)) } else { value }

#let row-cells(row, count, repeat) = {
  let (first, ..rest) = row.cells.map(cell)
  let span = count - rest.len()
  let styled(shape, ..look) = (
    table.cell(colspan: span, ..look, shape(first)),
    ..rest.map(value => table.cell(..look, shape(value))),
  )
  if row.style == "group" {
    // As a subheading it is never left alone at the foot of a page.
    table.header(level: 2, repeat: repeat, ..styled(strong, fill: tint))
  } else if row.style == "summary" {
    styled(strong, fill: tint)
  } else if row.style == "total" {
    styled(strong, stroke: (top: 0.8pt + accent, bottom: none), inset: (y: 1.8mm))
  } else if row.style == "remark" {
    styled(value => small(emph(value)), inset: (y: 0.9mm, left: 4mm))
  } else {
    (first, ..rest)
  }
}

// A titled table. A short one stays on one page; a long one repeats its headings.
#let section(data) = {
  heading(level: 2, data.title)
  let columns = data.columns.map(column => kinds.at(column.kind))
  // Over a total that fell to the next page, a repeated subheading would mislead.
  let repeat = data.rows.last().style != "total"
  let letters = data.rows.map(row => row.cells).flatten().map(str.len).sum()
  block(breakable: data.rows.len() > 8 or letters > 800, {
    set table.cell(breakable: false)
    table(
      columns: columns.map(array.first),
      align: columns.map(array.last),
      inset: (x: 1.2mm, y: 1.15mm),
      stroke: (x: none, y: hairline),
      table.header(..data.columns.zip(columns).map(((column, (_, side))) => table.cell(
        align: side + bottom,
        stroke: (top: none, bottom: 0.8pt + accent),
        text(size: 7.5pt, weight: 600, fill: accent, column.label),
      ))),
      ..data.rows.map(row => row-cells(row, columns.len(), repeat)).flatten(),
    )
    if data.notes != () { block(above: 2mm, small(data.notes.join(" "))) }
  })
}
