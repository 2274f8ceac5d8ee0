site_name: splz
site_description: Exact betweenness, accessibility and flows on road networks
# Pages then work straight from the disk, and their pictures have the same paths as in the repository.
use_directory_urls: false

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            docstring_options:
              # Arguments that go together share a line, such as "origins, destinations: ...".
              warn_unknown_params: false
              warn_missing_types: false
            docstring_section_style: list
            extensions: [.ci/docstrings.py]
            filters: ["!^_"]
            inherited_members: true
            line_length: 88
            members_order: alphabetical
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false

nav:
  - Start: index.md
  - Jobs:
      - busiest-streets.md
      - access.md
      - scenarios.md
      - critical-roads.md
      - equilibrium.md
      - simulator.md
      - data.md
  - Reference:
      - Inputs:
          - Every input: inputs.md
          - inputs/osm.md
          - inputs/lines.md
          - inputs/tables.md
          - inputs/dialects.md
          - inputs/formats.md
          - inputs/trips.md
      - turns.md
      - building.md
      - queries.md
      - places.md
      - analyses.md
      - maps.md
      - cli.md
      - Python API:
          - Conventions: api.md
          - api/graphs.md
          - api/queries.md
          - api/analyses.md
          - api/outputs.md
      - migrating.md
      - limits.md
  - Measurements:
      - benchmarks.md
      - scaling.md
  - Internals:
      - architecture.md
      - format.md
      - paper.md
