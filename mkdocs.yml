site_name: epigraph
theme:
  name: readthedocs
  highlightjs: false
nav:
  - index.md
  - Studies:
      - random-graph-study.md
      - network-study.md
      - town-study.md
      - household-study.md
      - recipes.md
      - glossary.md
  - Topics:
      - models.md
      - simulation.md
      - questions.md
      - graphs.md
      - fitting.md
      - plots.md
      - files.md
      - study-files.md
      - commands.md
      - examples.md
      - eon.md
  - Theory:
      - theory.md
      - exact.md
      - papers.md
  - Reference:
      - api.md
      - performance.md
      - limits.md
      - upgrading.md
      - architecture.md
      - CONTRIBUTING.md
      - references.md
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
            extensions: [docs/reference.py]
            filters:
              - "!^_"
              # Members that only epigraph's own code calls
              - "!^(adjacency|cut|from_events|initial_positions|networks|prepare|random|rows)$"
              - "!^(simulated|stretches|timed|weighted)$"
              - "!^(has_pair_in|open_groups|plain_equivalent|total_weights)$"
            heading_level: 3
            merge_init_into_class: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
