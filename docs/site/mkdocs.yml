site_name: hjframe
docs_dir: ..
site_dir: ../../build/site
use_directory_urls: false
exclude_docs: |
  /site/*
  !/site/extra.css
  __pycache__/
  *.egg-info/
hooks: [pages.py, formulas.py]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
theme: {name: material, font: false, features: [navigation.sections, content.code.copy]}
extra_css: [site/extra.css]
markdown_extensions:
  [{pymdownx.arithmatex: {generic: true}}, pymdownx.highlight, pymdownx.superfences, tables, {toc: {permalink: true, toc_depth: 3}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../.., ../../plugins, ../../geometry]
          options: {show_root_heading: true, show_root_full_path: false, heading_level: 3, show_source: false,
                    separate_signature: true, show_labels: false, docstring_style: null, filters: ["!^_", "^__call__$"],
                    merge_init_into_class: true, show_attribute_values: false, inherited_members: true}
nav:
  - index.md
  - Guides: [guides/tutorial.md, guides/domains.md, guides/fronts.md, guides/maps.md, guides/control.md, guides/coupling.md,
             guides/output.md, guides/plugins.md, guides/choosing.md, guides/checking.md, guides/distributed.md,
             guides/gpu.md, guides/gallery.md]
  - Reference: [reference/api.md, reference/case-files.md, reference/boundaries.md, reference/travel.md,
                reference/reachability.md, reference/files.md, reference/plugins.md, reference/conventions.md,
                reference/performance.md, signatures.md, built-in.md, plugin-interface.md]
  - Method: [method/concepts.md, method/scheme.md, method/closure.md, method/safeguard.md,
             architecture.md, contributing.md]
  - changelog.md
