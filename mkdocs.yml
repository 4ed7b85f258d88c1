site_name: lvggm
site_description: Latent variables and direct edges from one table
# Links name their files, so that the built pages also open without a server.
use_directory_urls: false

theme:
  name: material
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - toc.integrate  # Leaves the width that a printed summary needs.

extra_css:
  - site.css

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets:
      base_path: !relative $config_dir
      check_paths: true
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start: index.md
  - Tutorials:
      - A questionnaire: example.md
      - Stock returns: returns.md
      - Genes: genes.md
      - Brain regions: brain.md
  - How-to guides:
      - Read and publish a result: report.md
      - Work in Python: estimator.md
      - Work in R: r.md
      - Prepare the data: data.md
      - Answer a warning: warnings.md
      - Weights, clusters and time order: rows.md
      - Test a graph: inference.md
      - Compare groups: groups.md
      - Labels, sets and traits: labels.md
  - The method:
      - Model and search: method.md
      - Accuracy on real tables: real.md
      - Speed: benchmarks.md
      - Error rates: calibration.md
      - Tuning: tuning.md
  - The paper:
      - Its estimator and theory: paper.md
      - Its claims, tested: study.md
      - The workflow: workflow.md
      - Synthetic models: synthetic.md
      - The convex solver: solver.md
  - Reference:
      - The command: command.md
      - Input files: input.md
      - Output files: files.md
      - API: api.md
      - Glossary: glossary.md
      - Changelog: changelog.md
      - Contributing: contributing.md
