// Building the document. Strings become text nodes, so a user's text is never read as markup.

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child));
  return made;
}

// The parts of the page tell each other of changes: "review", "filter" and "open".
const announce = (name) => document.dispatchEvent(new Event(`seisrig-${name}`));
const when = (name, listener) => document.addEventListener(`seisrig-${name}`, listener);
