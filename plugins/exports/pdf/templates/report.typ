// The manager's reports. `data.code` tells S1, S2, S5 and S8 apart.

#import "style.typ": *

#let data = json(bytes(sys.inputs.data))
#let title = data.code + " · " + data.title

#show: setup.with(data, title)
#set page(footer: context {
  footer(data, data.code + " · " + data.building, here().page(), counter(page).final().first())
})

#letterhead(data)
#heading(level: 1, title)
#text(size: 11pt, data.building + " · " + box(data.period))

#if data.warnings != none {
  block(above: 6mm, width: 100%, inset: 3.5mm, fill: rgb("#fdf5e3"), stroke: (left: 2pt + rgb("#c98a12")), {
    block(sticky: true, below: 2.5mm, text(size: 9.5pt, weight: 600, data.warnings.title))
    for cause in data.warnings.causes {
      block(sticky: true, above: 3.5mm, below: 2mm, text(weight: 600, cause.title))
      list(spacing: 1.8mm, ..cause.items)
      if cause.outcome != none { block(above: 2mm, emph(cause.outcome)) }
    }
  })
}

#for table in data.tables { section(table) }
