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
- id: cloop-review
  name: cloop (review loop changes)
  description: Fails if the commit makes a loop lose an invariant or its variant.
  entry: cloop review HEAD
  language: python
  files: \.[ch]$
  pass_filenames: false
