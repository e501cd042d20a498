"""The plotly back end: one file that holds plotly.js, the scene as JSON, and `page.js`, which draws it."""
