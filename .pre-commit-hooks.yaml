- id: cloop
  name: cloop (write loop annotations)
  description: Brings the ACSL loop annotations that cloop writes up to date.
  entry: cloop annotate --in-place
  language: python
  files: \.c$
  require_serial: true
- id: cloop-check
  name: cloop (check loop annotations)
  description: Fails if cloop would add, change or remove a loop annotation.
  entry: cloop annotate --check
  language: python
  files: \.c$
  require_serial: true
- id: cloop-lint
  name: cloop (find bugs in loops)
  description: Fails if a run of a loop leaves its array, or never ends.
  entry: cloop lint
  language: python
  files: \.c$
  require_serial: true
- id: cloop-review
  name: cloop (review loop changes)
  description: Fails if the commit brings a bug into a loop, or makes it lose an invariant.
  entry: cloop review HEAD
  language: python
  files: \.[ch]$
  pass_filenames: false
- id: cloop-bounds
  name: cloop (check loop bounds)
  description: Fails if a loop has no provable bound, or a run breaks its `loopbound` pragma.
  entry: cloop bounds --check
  language: python
  files: \.c$
  require_serial: true
