site_name: cgcore
site_dir: build/site
theme:
  name: readthedocs
  highlightjs: false
extra_css: [style.css]
exclude_docs: "*.py"
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions: [pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            extensions: [docs/argument_lists.py]
            filters: ["!^_"]
            heading_level: 2
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - Start:
      - index.md
      - tutorial.md
      - mathematics.md
  - Modelling:
      - blocks.md
      - own-problem.md
      - integer.md
      - embedding.md
      - methods.md
      - parallel.md
      - plots.md
  - Built-in problems:
      - command.md
      - formats.md
      - problems/packing.md
      - problems/gap.md
      - problems/facility_location.md
      - problems/cvrp.md
      - problems/vrptw.md
      - problems/vrp.md
      - problems/orienteering.md
      - problems/carp.md
      - problems/coloring.md
      - problems/tardiness.md
      - problems/lot_sizing.md
      - problems/multi_echelon.md
      - problems/shift_scheduling.md
      - problems/mcf.md
      - problems/decomposition.md
  - Reference:
      - api/solving.md
      - api/blocks.md
      - api/integer.md
      - api/methods.md
      - api/problems.md
      - kernels/README.md
      - limits.md
      - references.md
  - Development:
      - benchmarks.md
      - suite.md
      - architecture.md
not_in_nav: /kernels/*.md
