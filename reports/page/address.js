// What the reader has chosen is kept in the page's address, so that Back, reloading and a sent link all show the same.
"use strict";

const byId = (id) => document.getElementById(id);

const address = {
  followers: [],

  get(name) {
    return new URLSearchParams(location.hash.slice(1)).get(name);
  },

  /** Store values without redrawing. A null takes one away. Back undoes only what is a step of its own. */
  keep(values, isAStep = false) {
    const all = new URLSearchParams(location.hash.slice(1));
    for (const [name, value] of Object.entries(values)) {
      if (value === null) all.delete(name);
      else all.set(name, value);
    }
    history[isAStep ? "pushState" : "replaceState"](null, "", `#${all}`);
  },

  choose(values) {
    this.keep(values);
    this.redraw();
  },

  /** Call a function now, and whenever a choice may have changed. */
  follow(draw) {
    this.followers.push(draw);
    draw();
  },

  redraw() {
    for (const draw of this.followers) draw();
  },
};

/** Set a menu to the first of these values that it offers. */
function setMenu(menu, ...values) {
  const offered = [...menu.options].map((option) => option.value);
  menu.value = [...values, offered[0]].find((value) => offered.includes(value));
}

addEventListener("hashchange", () => address.redraw());
addEventListener("pageshow", (event) => event.persisted && address.redraw());
