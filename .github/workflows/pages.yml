name: Playground

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read
  pages: write
  id-token: write

concurrency: pages

jobs:
  publish:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - uses: actions/checkout@v5
      - run: rustup default 1.95
      - run: npm ci && npm run build
        working-directory: playground
      - uses: actions/upload-pages-artifact@v4
        with:
          path: playground/dist
      - id: deployment
        uses: actions/deploy-pages@v4
