# The manual as a site, in build/site:
#
#     .venv/bin/mkdocs build -f docs/site/mkdocs.yml
#
# scripts/site_hooks.py supplies the pages and their order, so a new page needs no line here.
site_name: pyhelium
docs_dir: static
site_dir: ../../build/site
use_directory_urls: false # The site then also opens from the disk, with no server.
hooks: [../../scripts/site_hooks.py]
extra_css: [manual.css]

theme:
  name: readthedocs
  highlightjs: false # It would be fetched from the network.

markdown_extensions:
  - toc: { permalink: true }

# A link to a page, a file or a heading that does not exist fails the build.
strict: true
validation:
  absolute_links: warn
  anchors: warn
  unrecognized_links: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false # That path is internal.
            show_root_heading: true
            show_source: false
