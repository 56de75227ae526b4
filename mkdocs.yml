site_name: kinsim
site_description: A command-line runner for kinetic and meshless simulations
site_dir: build/site
use_directory_urls: false  # so that the site also opens from the disk
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  /tools/
  /example/
  /redraw.py
  __pycache__/
hooks: [docs/tools/site_hooks.py]
extra_css: [site.css]
theme:
  name: material
  font: false  # the site loads nothing from another host
  features: [navigation.sections, navigation.footer, content.code.copy]
markdown_extensions:
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The anchors that GitHub makes.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

nav:
  - Gallery: index.md
  - Tutorial: tutorial.md
  - Guides:
      - Your own plasma: guides/plasma.md
      - A sheath: guides/sheath.md
      - Your own part from a mesh: guides/mesh.md
      - Which input matters: guides/sensitivity.md
      - On a cluster: guides/cluster.md
      - Regression runs in CI: guides/ci.md
  - Running:
      - Cases: cases.md
      - Commands: commands.md
      - Probes: probes.md
      - Results: results.md
      - Figures and films: figures.md
      - Units and exports: exports.md
      - Many runs: batches.md
  - Plasma:
      - The plasma solvers: plasma.md
      - Theory: plasma-theory.md
      - Methods: plasma-methods.md
      - Species: species.md
      - Walls: walls.md
      - Collisions: collisions.md
      - Magnetic field: magnetic.md
  - Membranes:
      - The vibrating medium: membrane.md
  - Solids and clouds:
      - Solids: solids.md
      - Meshless cases: meshless.md
      - Shapes and clouds: clouds.md
      - Mesh files: meshes.md
      - Stencils: stencils.md
      - Compatibility: compatibility.md
  - Errors and uncertainty:
      - Audit: audit.md
      - Uncertain inputs: uncertainty.md
      - Sampled studies: sampling.md
      - Statistics from samples: estimators.md
      - A cheap model as control: multifidelity.md
  - The papers' figures:
      - Plasma: papers-plasma.md
      - Membranes and clouds: papers.md
  - Reference:
      - Keys: reference/keys.md
      - Commands and options: reference/commands.md
      - Python API: reference/api.md
      - Bibliography: bibliography.md
  - The project:
      - Performance: performance.md
      - Reliability: reliability.md
      - Architecture: architecture.md
