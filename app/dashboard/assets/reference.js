// Starts Swagger UI on /docs.

const page = document.documentElement;
page.classList.toggle("dark-mode", matchMedia("(prefers-color-scheme: dark)").matches);

SwaggerUIBundle({
  url: `${page.dataset.root}/openapi.json`,
  domNode: document.querySelector("main"),
  deepLinking: true,
  defaultModelsExpandDepth: 0,
  validatorUrl: null, // The default is an outside host.
});
