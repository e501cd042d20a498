# The manual as a site: `mkdocs serve`, or `mkdocs build --strict`. Neither the build nor the site needs a network.
site_name: steinerx
site_description: Cheapest branched networks, with a proven lower bound
use_directory_urls: false # so that the site also opens from a folder

nav:
  - index.md
  - Start:
      - install.md
      - tutorial.md
      - examples.md
      - glossary.md
      - Changelog: clone/CHANGELOG.md # scripts/site_hooks.py puts it there
  - Problems:
      - input.md
      - domains.md
      - ground.md
      - coordinates.md
      - prices.md
      - graphs.md
  - Running it:
      - commands.md
      - api.md
      - reference.md
      - parallel.md
      - output.md
  - How it works:
      - method.md
      - proof.md
      - certificate.md
      - tuning.md
      - architecture.md
  - Measurements:
      - benchmarks.md
      - gallery.md

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /clone/

theme:
  name: material
  font: false
  palette:
    primary: blue grey
    accent: deep orange
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            allow_inspection: false # the source is read, never imported
            filters: ["!^_", "!^of$"]
            heading_level: 2
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            docstring_section_style: list

hooks:
  - scripts/site_hooks.py
