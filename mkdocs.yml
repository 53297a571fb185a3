site_name: sparsewlcp
site_description: Large sparse weighted linear complementarity problems and market equilibria

theme:
  name: material
  font: false  # so that the site needs no network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [style.css]

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
hooks: [scripts/mathml.py]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Start:
      - start/install.md
      - start/tutorial.md
  - Guides:
      - guides/markets.md
      - guides/shares.md
      - guides/exchange.md
      - guides/cvxpy.md
      - guides/pyomo.md
      - guides/matrix.md
      - guides/nonlinear.md
      - guides/calibration.md
      - guides/solving-again.md
      - guides/studies.md
  - Explanation:
      - explanation/formulation.md
      - explanation/markets.md
      - explanation/methods.md
      - explanation/backends.md
      - explanation/paper.md
      - explanation/solved.md
      - explanation/performance.md
  - Reference:
      - reference/api.md
      - reference/command-line.md
      - reference/market-files.md
      - reference/problem-files.md
      - reference/messages.md
      - reference/limits.md
      - reference/glossary.md
      - sources.md
  - Extending:
      - extending/method.md
      - extending/backend.md
      - architecture.md
