// Lays out the blocks that one_page.py passes as JSON. They are data, so nothing in them is read as markup.
#let doc = json(bytes(sys.inputs.document))
#let accent = rgb("#1F6F8B")
#let muted = rgb("#55606B")
#let grey = rgb("#7D8893")
#let tones = (gain: rgb("#1A73B5"), loss: rgb("#C2560A"), plain: rgb("#7B68C4"), unsure: grey)

#set document(title: doc.title)
#set text(font: doc.fonts, hyphenate: false)
#set par(leading: 0.6em, spacing: 1em)
#set page(paper: "a4", margin: (x: 1.9cm, top: 1.7cm, bottom: 2cm), footer: text(7pt, fill: muted, doc.footer))
#show heading: it => block(above: 1.2em, below: 0.7em, sticky: true, text(0.85em, fill: accent, it.body))
// An empty box lets a long name break across lines. A zero-width space would be copied with the text.
#show regex("\S{32}"): it => it + box()

#let tinted(tone, body) = block(width: 100%, inset: 0.9em, fill: tone.lighten(89%), stroke: (left: 2.5pt + tone), body)

// The shapes of card.css, so that a print in black and white tells them apart.
#let dot(tone, size, faint: false) = box(width: size, height: size, {
  let at(x, y) = (x * size, y * size)
  let mark(from, to) = place(line(start: from, end: to, stroke: size / 8 + white))
  if tone == "both" {
    circle(radius: size / 2, fill: grey)
  } else if tone == "neither" and faint {
    align(center + horizon, circle(radius: size / 5, fill: grey.lighten(40%)))
  } else if tone == "neither" {
    circle(radius: size / 2, stroke: 0.5pt + grey)
  } else if tone == "unsure" {
    square(size: size, stroke: size / 8 + black)
  } else if tone == "loss" {
    place(polygon(fill: tones.loss, at(0.5, -0.1), at(1.1, 0.5), at(0.5, 1.1), at(-0.1, 0.5)))
    mark(at(0.3, 0.3), at(0.7, 0.7))
    mark(at(0.7, 0.3), at(0.3, 0.7))
  } else {
    place(square(size: size, fill: tones.at(tone)))
    if tone == "gain" {
      mark(at(0.2, 0.5), at(0.45, 0.75))
      mark(at(0.4, 0.75), at(0.8, 0.25))
    }
  }
})

#let dots(groups) = {
  let many = groups.map(each => each.count).sum() > 100
  let (across, size, gap) = if many { (40, 0.48em, 0.08em) } else { (10, 1em, 0.25em) }
  let figures = groups.map(each => (dot(each.tone, size, faint: many),) * each.count).flatten()
  let count(number) = if number == 1000 { "1,000" } else { str(number) }
  let key = groups.map(each => (dot(each.tone, 0.95em), [*#count(each.count)* #each.text])).flatten()
  grid(
    columns: 2,
    column-gutter: 1.6em,
    align: horizon,
    grid(columns: (size,) * across, gutter: gap, ..figures),
    grid(columns: 2, column-gutter: 0.6em, row-gutter: 0.9em, ..key),
  )
}

#let interval(part) = {
  let sides = (lower: (tones.gain, tones.loss), higher: (tones.loss, tones.gain)).at(part.better, default: (grey, grey))
  let stretch(from, to, fill) = if from <= to {
    place(dx: (50 + from) * 1%, dy: 1.2em, rect(width: (to - from) * 1%, height: 0.8em, fill: fill))
  }
  block(width: 80%, height: 3.4em, breakable: false, layout(room => {
    stretch(part.lower, calc.min(part.upper, 0), sides.first())
    stretch(calc.max(part.lower, 0), part.upper, sides.last())
    place(dx: 50%, dy: 0.9em, line(angle: 90deg, length: 1.4em, stroke: 1.2pt))
    place(center, dy: 2.6em, text(0.85em, part.zero))
    let ends = text(0.85em, weight: "bold")[#part.ends.first() #h(1fr) #part.ends.last()]
    let width = calc.max(measure(ends).width + 12pt, room.width * (part.upper - part.lower) / 100 + 20pt)
    place(center, dx: (part.lower + part.upper) * 0.5%, box(width: width, ends))
  }))
}

#let ruled(columns, header, cells) = table(
  columns: columns,
  stroke: (_, y) => (bottom: if y == 0 { 0.7pt + accent } else { 0.3pt + rgb("#D5DBE0") }),
  inset: (x: 0.5em, y: 0.45em),
  table.header(..header.map(strong)),
  ..cells,
)

#let outcome(row) = {
  let aside(words) = if words != "" [ \ #text(0.85em, fill: muted, words)]
  let tag = text(fill: if row.tone == "unsure" { muted } else { tones.at(row.tone) }, weight: "bold", row.tag)
  let change = if row.change != "" [: #strong(row.change)]
  ([#row.label#aside(row.remark)], row.control, row.treated, [#tag#change#aside(row.span)])
}

#let draw(part) = if part.kind == "heading" {
  heading(part.text)
} else if part.kind == "lead" {
  tinted(accent, text(1.15em, part.text))
} else if part.kind == "gain" {
  tinted(tones.at(part.tone), {
    par(text(1.35em, weight: "bold", part.sentence))
    par[*#part.headline* #part.range]
    if part.meaning != "" { par(text(0.9em, fill: muted, part.meaning)) }
  })
} else if part.kind == "person" {
  par[*#part.gist* #part.text]
} else if part.kind == "warning" {
  block(width: 100%, inset: 0.7em, fill: rgb("#FFF6E5"), stroke: 0.9pt + rgb("#B45F06"), text(0.9em)[*Warning.* #part.text])
} else if part.kind == "array" {
  dots(part.groups)
} else if part.kind == "interval" {
  interval(part)
} else if part.kind == "outcomes" {
  text(0.92em, ruled((2.2fr, 1.1fr, 1.1fr, 2.8fr), part.header, part.rows.map(outcome).flatten()))
} else if part.kind == "table" {
  text(0.9em, ruled(part.header.len(), part.header, part.rows.flatten()))
} else if part.kind == "blanks" {
  let blank(word) = [#word #box(width: 1fr, line(length: 100%, stroke: 0.5pt + muted))]
  block(above: 2em, below: 1.4em, grid(columns: (2fr, 1fr), column-gutter: 1.4em, ..part.words.map(blank)))
} else if part.kind == "figure" {
  image(bytes(part.text), format: "svg", width: 100%)
} else if part.kind == "small" {
  block(spacing: 0.7em, text(0.85em, fill: muted, part.text))
} else {
  par(part.text)
}

#let whole(size) = {
  set text(size: size)
  par(text(1.7em, weight: "bold", doc.title))
  par(text(fill: muted, doc.subtitle))
  for part in doc.blocks { draw(part) }
}

// The largest type in which it all fits on the page.
#layout(room => {
  let fits(size) = measure(whole(size), width: room.width).height <= room.height
  let size = (10pt, 9.2pt, 8.4pt, 7.7pt, 7pt).find(fits)
  whole(if size == none { 6.4pt } else { size })
})
