# The manual as a site, in build/site:
#
#     .venv/bin/mkdocs build -f docs/site/mkdocs.yml
#
# scripts/site_hooks.py takes the pages and their order from docs/README.md.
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
  omitted_files: warn
  unrecognized_links: warn
