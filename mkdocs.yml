site_name: coopswarm
strict: true
exclude_docs: tools/
hooks: [docs/tools/links.py]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
# So that the site also works as files, with no server, and asks no other host for fonts.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [griffe_sphinx]
            heading_level: 3
            inherited_members: true
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_labels: false
            show_attribute_values: false
            separate_signature: true
            show_signature_annotations: true
nav:
  - index.md
  - tutorial.md
  - How to:
      - how-to/delays.md
      - how-to/differing-agents.md
      - how-to/measured-networks.md
      - how-to/live-page.md
      - how-to/own-code.md
      - how-to/sweeps.md
      - how-to/python.md
      - how-to/peer.md
      - how-to/deployment.md
  - Reference:
      - reference/settings.md
      - reference/input-files.md
      - reference/python-api.md
      - reference/results.md
      - reference/reports.md
      - reference/failures.md
      - reference/platforms.md
      - reference/protocol.md
      - glossary.md
  - Background:
      - background/algorithms.md
      - background/regret.md
      - performance.md
      - architecture.md
