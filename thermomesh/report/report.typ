// Sets content.json, which pdf.py makes from content/blocks.py. Its strings are shown, and never evaluated.
#let doc = json("content.json")
#let (ink, soft, rule, pale) = (rgb("1b2330"), rgb("566173"), rgb("d9dee6"), rgb("eef1f5"))
#let (hot, teal) = (rgb("c2410c"), rgb("0b6b63"))
#let (paper-wide, paper-high) = if doc.letter_paper { (8.5in, 11in) } else { (210mm, 297mm) }
#let (wide, high) = (paper-wide - 36mm, paper-high - 34mm)
#let fine(body) = text(size: 7.4pt, fill: soft, weight: "regular", body)

// A user's long word may break anywhere, so that it stays on the page.
#let breakable(said) = said.replace(regex("\S{28,}"), found => found.text.clusters().join(sym.zws))

#set document(title: doc.title, author: if doc.company == "" { () } else { doc.company }, date: none)
#set text(font: "DejaVu Sans", size: 8.5pt, fill: ink, lang: doc.language, hyphenate: false)
#set par(leading: 0.55em, spacing: 0.85em)
#set block(spacing: 0.9em)
#set list(spacing: 0.6em)
#set page(
  width: paper-wide, height: paper-high, margin: (x: 18mm, top: 15mm, bottom: 19mm),
  footer: context fine(grid(
    columns: (1fr, auto), column-gutter: 8mm,
    block(height: 1.1em, clip: true, breakable((doc.title, doc.reference).filter(own => own != "").join(" · "))),
    counter(page).display("1 / 1", both: true),
  )),
)
#show heading.where(level: 1): set text(size: 15pt)
#show heading.where(level: 2): set text(size: 11pt)
#show heading.where(level: 2): set block(above: 1.7em, below: 0.7em)

#let badge(label, style: "", side: "") = {
  let corner = ("ne": "bottom-left", "nw": "bottom-right", "se": "top-left", "sw": "top-right").at(side, default: none)
  let radius = (rest: 6pt) + if corner != none { ((corner): 0pt) }
  let (fill, colour, stroke) = if style == "behind" { (white, teal, (paint: teal, thickness: 0.7pt, dash: "densely-dashed")) }
    else if style == "tag" { (white.transparentize(15%), ink, none) } else { (teal, white, 0.7pt + white) }
  // Outside a picture, its height is no part of the line's.
  let room = if side == "" { (inset: (x: 3.3pt), outset: (y: 2.8pt)) } else { (inset: (x: 3.3pt, y: 3pt)) }
  box(fill: fill, stroke: stroke, radius: if style == "tag" { 1.5pt } else { radius }, ..room,
    text(size: 7pt, weight: if style == "tag" { "regular" } else { "bold" }, fill: colour, label.replace(" ", sym.space.nobreak)))
}

#let words(spans, second-line: true) = for span in spans {
  let said = if span.own { breakable(span.text) } else { span.text }
  if span.style == "small" { if second-line { linebreak() }; fine(said) }
  else if span.style == "pin" { badge(said) }
  else if span.style == "code" { text(font: "DejaVu Sans Mono", size: 6.5pt, fill: soft, said) }
  else if span.bold { strong(said) } else { said }
}

// Puts one corner, or the middle of one side, of `body` on the point.
#let at(x, y, anchor, body) = {
  let reach = 40mm
  let dx = if anchor.x == right { -reach } else if anchor.x == center { -reach / 2 } else { 0mm }
  let dy = if anchor.y == bottom { -10mm } else if anchor.y == horizon { -5mm } else { 0mm }
  place(top + left, dx: x + dx, dy: y + dy, box(width: reach, height: 10mm, align(anchor, body)))
}

#let ratio(picture) = picture.size.at(0) / picture.size.at(1)

#let picture(own, height) = {
  let width = height * ratio(own)
  let anchors = (ne: left + bottom, nw: right + bottom, se: left + top, sw: right + top)
  box(width: width, height: height, {
    image(own.data, width: width, height: height, fit: "stretch")
    if own.strokes != none { place(top + left, image(own.strokes, width: width, height: height, fit: "stretch")) }
    for pin in own.pins.rev().filter(pin => 0 <= pin.across and pin.across <= 1 and 0 <= pin.down and pin.down <= 1) {
      at(pin.across * width, pin.down * height, anchors.at(pin.side), badge(pin.label, style: pin.style, side: pin.side))
    }
  })
}

#let legend(own) = block(above: 2mm, below: 1mm, grid(
  columns: 2, column-gutter: 5mm, text(size: 7.4pt, strong(own.label)),
  box(width: 65mm, height: 6mm, {
    place(rect(width: 100%, height: 2.2mm, fill: gradient.linear(..own.stops.map(rgb), space: rgb)))
    for (share, label) in own.ticks { at(share * 65mm, 3.1mm, center + top, fine(label)) }
  }),
))

#let pictures(own, room) = block(breakable: false, {
  if own.pictures.len() > 0 {
    let across = (wide - 2.5mm * (own.pictures.len() - 1)) / own.pictures.map(ratio).sum()
    let height = calc.min(across, if own.lead { room } else if own.pictures.len() == 1 { 75mm } else { 48mm })
    let captions = if own.pictures.any(one => one.caption != "") { own.pictures.map(one => fine(one.caption)) } else { () }
    grid(
      columns: own.pictures.map(one => height * ratio(one)), column-gutter: 2.5mm, row-gutter: 1.5mm, align: bottom,
      ..captions, ..own.pictures.map(one => picture(one, height)),
    )
  }
  if own.legend != none { legend(own.legend) }
})

#let key(own) = block(above: 1.5mm, fine(own.entries.map(((name, meaning)) => box({
  let stripes(fill) = box(width: 6mm, height: 3mm, baseline: 0.6mm, fill: fill, clip: true,
    for k in range(-2, 6) { place(line(start: (k * 1.4mm, 3mm), end: (k * 1.4mm + 3mm, 0mm), stroke: 0.6pt + luma(100))) })
  let pen(stroke) = box(baseline: -0.8mm, line(length: 6mm, stroke: stroke))
  (
    pin: badge("1"), behind: badge("1", style: "behind"), filled: stripes(rgb("dd8a76")), unknown: stripes(rgb("c1c4c8")),
    corrected: pen(1.3pt + hot), raw: pen((paint: rgb("7b8494"), dash: "dashed")),
    band: box(width: 6mm, height: 3mm, baseline: 0.6mm, fill: rgb("fbe0cf")),
  ).at(name)
  h(1.5mm) + meaning
})).join(h(5mm))))

#let plot(own) = block(breakable: false, {
  let width = wide - 16mm
  let height = if own.aspect == none { width / 5 } else { calc.min(width / own.aspect, 95mm) }
  if own.aspect != none { width = height * own.aspect }
  block(below: 2.5mm, text(size: 7.4pt, strong(breakable(own.title))))
  pad(left: 13mm, bottom: 4mm, box(width: width, height: height, stroke: 0.5pt + rule, {
    image(if own.map == none { own.lines } else { own.map.data }, width: width, height: height, fit: "stretch")
    for (share, label) in own.across { at(share * width, height + 1.3mm, center + top, fine(label)) }
    for (share, label) in own.up { at(-1.3mm, (1 - share) * height, right + horizon, fine(label)) }
  }))
})

#let bars(own) = grid(
  columns: (64mm, 1fr, auto), column-gutter: 3mm, row-gutter: 2.2mm, align: (left + horizon, horizon, right + horizon),
  ..own.bars.map(bar => (
    words(bar.label),
    box(width: 100%, height: 3.6mm, {
      let fill = (flat: rgb("7b8494"), more: rgb("eaa27c"), less: rgb("86abdb")).at(bar.style, default: hot)
      if own.zero != none { place(dx: own.zero * 1%, dy: -1.5mm, line(angle: 90deg, length: 6.6mm, stroke: 0.5pt + rgb("aab3c0"))) }
      place(dx: bar.start * 1%, rect(width: calc.max(bar.width, 0.3) * 1%, height: 100%, fill: fill))
    }),
    words(bar.value),
  )).flatten(),
)

#let listing(own) = {
  let heads = own.heads.filter(head => head.shown != "sheet")
  let cells(row) = row.slice(0, heads.len()).map(words)
  let rows = own.rows + if own.rest != none { (own.rest,) }
  // A heading may wrap, so that a long one does not squeeze the names.
  let title(head) = context {
    let said = text(size: 7.4pt, strong(head.label)) + if head.unit != "" { linebreak() + fine(head.unit) }
    let longest = calc.max(..(head.label.split(" ") + (head.unit,)).map(word => measure(text(size: 7.4pt, strong(word))).width))
    box(width: calc.min(measure(said).width, calc.max(longest, if heads.len() > 5 { 16mm } else { 27mm })) + 0.1mm, said)
  }
  set table.cell(breakable: false)
  block(breakable: rows.len() > 10, table(
    columns: heads.enumerate().map(((k, head)) => if head.left or (k == 0 and not heads.any(head => head.left)) { 1fr } else { auto }),
    align: (x, _) => if x == 0 or heads.at(x).left { left } else { right },
    inset: (x, _) => (left: if x == 0 { 0mm } else { 5mm }, right: 0mm, y: 1.7mm),
    stroke: (_, y) => (bottom: if y == 0 or (y == rows.len() and own.total != none) { 0.8pt + ink } else { 0.4pt + rule }),
    table.header(..heads.map(title)),
    ..rows.map(cells).flatten(),
    ..if own.total != none { cells(own.total).map(strong) },
  ))
}

#let paragraph(own, within) = {
  let said = words(own.text, second-line: false)
  if own.style == "heading" { strong(said) }
  else if own.style == "big" { block(text(size: 21pt, weight: "bold", fill: if within == "lead" { hot } else { ink }, said)) }
  else if own.style == "doubt" { block(text(fill: rgb("8a3b00"), weight: "bold", said)) }
  else if own.style == "note" { block(fine(said)) } else { block(said) }
}

// `room` is the height of a leading picture.
#let blocks(all, room, within: "") = for (k, own) in all.enumerate() {
  let kind = own.at("is")
  if kind == "Paragraph" { block(sticky: own.style == "heading" or (k == 0 and all.len() > 1), paragraph(own, within)) }
  else if kind == "Facts" {
    let columns = if own.columns == 2 { (auto, 1fr) * 2 } else { (32mm, 1fr) }
    grid(columns: columns, column-gutter: 4mm, row-gutter: 2.2mm, ..own.rows.map(((label, said)) => (text(fill: soft, label), words(said))).flatten())
  } else if kind == "Bullets" { text(size: if own.fine { 7.4pt } else { 8pt }, list(..own.items.map(words))) }
  else if kind == "Table" { listing(own) }
  else if kind == "Pictures" { pictures(own, room) }
  else if kind == "Model" {
    block(breakable: false, {
      block(width: 100%, fill: pale, radius: 4pt, clip: true, align(center, picture(own.still, calc.min(room, wide / ratio(own.still)))))
      legend(own.legend)
    })
  } else if kind == "Key" { key(own) }
  else if kind == "Plot" { plot(own) }
  else if kind == "Bars" { bars(own) }
  else if kind == "Signature" {
    block(breakable: false, inset: (top: 11mm), grid(columns: (1fr, 1.4fr), column-gutter: 10mm, inset: (top: 1.5mm), stroke: (top: 0.6pt + ink),
      ..own.labels.map(label => fine(words(label)))))
  } else if own.style == "cards" {
    block(breakable: false, grid(columns: (1.5fr, 1fr), column-gutter: 3mm, inset: 3.2mm, fill: (x, _) => (rgb("fff1e6"), pale).at(x),
      ..own.blocks.map(card => blocks(card.blocks, room, within: card.style))))
  } else if own.style == "warnings" {
    block(width: 100%, fill: rgb("fffbe6"), stroke: (left: 2.5pt + rgb("d9a300")), inset: 2.8mm, blocks(own.blocks, room))
  } else {
    let body = blocks(own.blocks, room)
    if own.style == "finding" { body = block(width: 100%, stroke: (top: 0.4pt + rule), inset: (top: 3mm), body) }
    // A comment may be longer than a page.
    context block(breakable: measure(block(width: wide, body)).height > 0.6 * high, above: 1.5em, body)
  }
}

#let sections(all, room) = for section in all {
  if section.title.len() > 0 { heading(level: 2, words(section.title)) }
  block(blocks(section.blocks, room), width: 100%, above: if section.title.len() > 0 { 0.7em } else { 1.3em })
}

#let cover(room) = {
  let from = if doc.logo != none { picture(doc.logo, calc.min(14mm, 50mm / ratio(doc.logo))) + linebreak() } + text(fill: soft, breakable(doc.company))
  grid(
    columns: (1fr, if doc.logo == none and doc.company == "" { 0mm } else { 52mm }), column-gutter: 4mm, align: (left, right),
    stack(spacing: 3mm, text(fill: soft, doc.kind), heading(level: 1, outlined: false, breakable(doc.title))), from,
  )
  show heading.where(level: 2): set block(above: 1.4em)
  v(1.5mm)
  sections(doc.cover, room)
}

// The picture takes what the rest of page one leaves.
#context {
  let least = 36mm
  cover(calc.clamp((least + high - 2mm - measure(block(width: wide, cover(least))).height) / 1mm, least / 1mm, 115) * 1mm)
}
#pagebreak()
#sections(doc.body, 105mm)
#pagebreak()
#heading(level: 1, doc.appendix_title)
// Not at the end, where it could get a page to itself.
#block(fine(doc.footer))
#sections(doc.appendix, 105mm)
