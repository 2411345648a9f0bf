site_name: pymc_msctcrw
site_description: Behavioural states from irregular, noisy animal tracks, in PyMC
copyright: MIT licence. The pymc_msctcrw contributors.
use_directory_urls: false  # so that the pages also open from disk

nav:
  - Getting started:
      - Overview and installation: index.md
      - Tutorial: tutorial.md
      - Coming from R: from_r.md
  - How-to guides:
      - Which options for my data?: options.md
      - Reading tracks: reading.md
      - What to do about each warning: warnings.md
      - Use the results: results.md
      - Time, distance and space: answers.md
      - Covariates: covariates.md
      - Land and habitat: habitat.md
      - Fit many animals: studies.md
      - Write your own model: howto.md
      - Use PyMC's tools: pymc.md
  - Explanation:
      - The model: model.md
      - Errors and frequent fixes: errors.md
      - How the sampler works: sampler.md
      - Validation: validation.md
      - Performance: performance.md
  - Reference:
      - Python interface: interface.md
      - Tracks: reference/tracks.md
      - Fitting: reference/fitting.md
      - Results: reference/results.md
      - Time, distance and space: reference/answers.md
      - Plots: reference/plots.md
      - Model building: reference/model.md
      - Simulation and likelihood: reference/simulation.md
      - Command line: cli.md
      - Saved fits: format.md
      - Glossary: glossary.md

theme:
  name: material
  font: false  # the reader's own fonts, so that no page calls another server
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
extra_css: [theme/extra.css]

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
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/theme/reference.py]
            members: false
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

hooks: [docs/theme/links.py]
exclude_docs: |
  /theme/*.py
  __pycache__/
watch: [examples, pymc_msctcrw]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
