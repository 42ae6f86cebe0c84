site_name: nhlp-geo
site_dir: build/site
# Plain pages that load nothing from elsewhere, so that the QGIS plugin can open them offline.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true}}]
plugins:
  - search:
      lang: [en, fr]
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            show_source: false
            show_root_toc_entry: false
            show_bases: false
            separate_signature: true
nav:
  - index.md
  - Start: [tutorial.md, choosing.md, glossary.md]
  - En français: [fr/tutorial.md, fr/choosing.md, fr/glossary.md]
  - Guides: [allocating.md, land.md, fitting.md, studies.md, maps.md, qgis.md, qgis-setup.md]
  - Inputs: [data.md, files.md, roads.md]
  - Reference: [cli.md, api.md, reference.md]
  - Methods: [models.md, allocation-solver.md, search.md, milp.md, contributing.md]
