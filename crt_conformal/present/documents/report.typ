// Lays out the blocks that pdf.py passes as JSON. They are data, so nothing in them is read as markup.
#let doc = json(bytes(sys.inputs.document))
#let accent = rgb("#1F6F8B")
#let muted = rgb("#55606B")

#set document(title: doc.title)
#set text(font: doc.fonts, size: 8.8pt, lang: "en", hyphenate: false)
#set par(leading: 0.6em, spacing: 1.1em)
#set page(
  paper: "a4",
  margin: (x: 1.9cm, top: 1.7cm, bottom: 2cm),
  footer: context text(7pt, fill: muted)[#doc.footer #h(1fr) #counter(page).display("1 / 1", both: true)],
)
#show heading: it => block(above: 1.5em, below: 0.8em, sticky: true, text(if it.level == 1 { 13pt } else { 10pt }, fill: accent, it.body))
// A blank for the authors to fill in.
#show doc.at("blank", default: "[____]"): it => box(highlight(fill: rgb("#FFF2A8"), it))
// An empty box lets a long name break across lines. A zero-width space would be copied with the text.
#show regex("\S{32}"): it => it + box()

// PDF viewers copy a line break as a new line, so whatever is to be pasted shrinks until it fits on one.
#let one-line(words) = layout(room => {
  set text(ligatures: false)
  let width = measure(words).width
  if width > room.width { text(size: 0.99em * (room.width / width), words) } else { words }
})
#let code(words) = layout(room => {
  set text(font: ("DejaVu Sans Mono", ..doc.fonts), size: 7.3pt)
  // Boxed, a flag cannot break at its hyphens.
  words.split(" ").map(box).join(" ")
  context if measure(words).width > room.width {
    block(above: 9pt, below: 4pt, sticky: true, text(font: doc.fonts, 6.5pt, fill: muted)[The same on one line, to copy:])
    one-line(words)
  }
})

#let caption(part) = if part.at("title", default: "") != "" {
  v(12pt)
  block(sticky: true, above: 0pt, below: 6pt, strong(part.title))
}
#let run-in(part) = if part.at("run_in", default: "") != "" { strong(part.run_in + ". ") }
#let note(part) = if part.at("note", default: "") != "" { block(above: 6pt, text(7.5pt, fill: muted, part.note)) }
#let rows(part) = {
  let count = part.header.len()
  let indent = part.at("indent", default: "\u{2003}")
  // Columns are made wide enough for ordinary words. A longer one may break anywhere.
  let long = regex("\S{" + str(part.at("longest", default: 31) + 1) + ",}")
  let cell(words) = if words.contains(regex("^[0-9a-f]{64}$")) { one-line(words) } else {
    show long: it => it.text.clusters().join(box())
    if words.starts-with(indent) { pad(left: 1em, words.trim(indent)) } else { words }
  }
  // A row of one cell heads those below it, and is repeated if they run on to the next page.
  let row(cells) = if cells.len() < count {
    table.header(level: 2, table.cell(colspan: count + 1, strong(cell(cells.first()))))
  } else { cells.map(words => table.cell(breakable: words.len() > 1000, cell(words))) }
  // Typst cannot keep rows together. An unbreakable cell in a column of no width does it, for the last few.
  let ending = part.rows.rev().position(cells => cells.len() < count)
  let together = calc.min(part.at("together", default: 1), if ending == none { part.rows.len() } else { ending })
  let tied((place, cells)) = {
    let from-end = part.rows.len() - place
    if cells.len() < count or from-end < together { row(cells) } else {
      (..row(cells), table.cell(rowspan: if from-end == together { together } else { 1 }, breakable: together < 2 or from-end > together, inset: 0pt)[])
    }
  }
  set text(part.at("size", default: 7.8) * 1pt)
  set par(leading: 0.45em)
  table(
    columns: (..if "shares" in part { part.shares.map(share => share * 1fr) } else { (auto,) * count }, 0pt),
    align: (_, y) => if y == 0 { bottom } else { top },
    stroke: (_, y) => (bottom: if y == 0 { 0.7pt + accent } else { 0.3pt + rgb("#D5DBE0") }),
    inset: (x: 4pt, y: 3.5pt),
    table.header(..part.header.map(cell).map(strong), table.cell(inset: 0pt)[]),
    ..part.rows.enumerate().map(tied).flatten(),
  )
}

#text(16pt, weight: "bold", doc.title)

#text(fill: muted, doc.subtitle)

#for part in doc.blocks {
  if part.kind == "chapter" {
    heading(level: 1, part.text)
  } else if part.kind == "heading" {
    heading(level: 2, part.text)
  } else if part.kind == "page" {
    pagebreak(weak: true)
  } else if part.kind == "lead" {
    block(width: 100%, sticky: true, inset: 9pt, fill: rgb("#EAF3F6"), stroke: (left: 2.5pt + accent), text(10.5pt, part.text))
  } else if part.kind == "warning" {
    block(width: 100%, inset: 8pt, breakable: false, fill: rgb("#FFF6E5"), stroke: 0.9pt + rgb("#B45F06"))[*Warning.* #part.text]
  } else if part.kind == "text" {
    par(run-in(part) + part.text)
  } else if part.kind == "preface" {
    block(sticky: true, run-in(part) + part.text)
  } else if part.kind == "small" {
    par(text(7.8pt, fill: muted, part.text))
  } else if part.kind == "code" {
    block(width: 100%, inset: 7pt, breakable: part.text.len() > 2000, fill: rgb("#F3F5F7"), code(part.text))
  } else if part.kind == "figure" {
    block(breakable: false, {
      caption(part)
      layout(room => {
        let picture = image(bytes(part.text), format: "svg", width: room.width)
        // A flow diagram of many arms shrinks to fit the page.
        if measure(picture).height > 620pt { image(bytes(part.text), format: "svg", height: 620pt) } else { picture }
      })
      note(part)
    })
  } else if part.kind == "table" {
    let breakable = part.at("breakable", default: part.rows.len() > 14)
    // Room for the caption and the first few rows is taken and given back, so that they are never parted.
    if breakable { block(breakable: false, height: 130pt, below: 0pt); v(-130pt) }
    block(breakable: breakable, {
      caption(part)
      rows(part)
      note(part)
    })
  }
}
