// Sends what is done to a control to the server, and shows the server's state around the results.
// The controls are the browser's own, as those work by keyboard and with screen readers.
(() => {
  const PAUSE_MS = { slider: 100, typing: 600 };
  const byId = (id) => document.getElementById(id);
  const all = (selector) => document.querySelectorAll(selector);
  const isOpen = new Map(); // what the visitor has folded or unfolded, by id or summary
  let state = { faults: {}, running: [], parts: [] };
  let sent = 0;
  let waiting = null;
  let focused = null;
  let isPressed = false;

  function act(id, text) {
    Shiny.setInputValue("act", { id, text, number: ++sent }, { priority: "event" });
    showWhetherCurrent();
  }

  function send(control) {
    endPause(control);
    waiting = null;
    const isTicked = control.type === "checkbox" || control.type === "radio";
    const text = isTicked ? (control.checked ? "on" : "") : control.value;
    if (control.type === "text") {
      if (text === (control.dataset.sent ?? control.defaultValue)) return;
      control.dataset.sent = text;
    }
    act(control.id, text);
  }

  function sendWaiting() {
    if (waiting) send(waiting.control);
  }

  // What was typed elsewhere goes first, so that the server sees changes in their order.
  function endPause(control) {
    if (waiting?.control !== control) sendWaiting();
    clearTimeout(waiting?.timer);
  }

  function sendSoon(control, pause) {
    endPause(control);
    waiting = { control, timer: setTimeout(sendWaiting, pause) };
  }

  function placeSlider(slider) {
    const text = byId(slider.dataset.slides).value.replace(/%$|\s|,(?=\d{3})/g, "");
    slider.value = text === "" || Number.isNaN(Number(text)) ? slider.dataset.rest : text;
  }

  function showFaults() {
    // A message that comes or goes would move a button from under the pointer, and lose the click.
    if (isPressed) return;
    for (const box of all(".fault")) {
      const id = box.id.replace(/-fault$/, "");
      const message = state.faults[id] ?? "";
      if (box.textContent === message) continue;
      box.textContent = message;
      if (byId(id)?.matches("input, select")) byId(id).ariaInvalid = Boolean(message);
      for (const part of all("details")) part.open ||= Boolean(message) && part.contains(box);
    }
  }

  function showRunning() {
    const list = byId("running");
    for (const row of list.querySelectorAll(".job")) {
      if (!state.running.some((job) => job.name === row.dataset.name)) row.remove();
    }
    for (const job of state.running) {
      let row = list.querySelector(`[data-name="${job.name}"]`);
      if (!row) {
        row = list.appendChild(list.querySelector("template").content.firstElementChild.cloneNode(true));
        row.dataset.name = row.querySelector("button").value = job.name;
      }
      const [label, bar] = row.querySelectorAll("span, progress");
      if (label.textContent !== `${job.label}…`) label.textContent = `${job.label}…`;
      if (job.done) Object.assign(bar, { max: job.total, value: job.done });
      else bar.removeAttribute("value");
    }
  }

  // Nothing may be downloaded until the server has answered all that was done.
  function showWhetherCurrent() {
    const app = document.querySelector(".app");
    const isAnswered = state.answered === sent;
    app.toggleAttribute("data-waiting", !isAnswered);
    app.toggleAttribute("data-current", isAnswered && state.canDownload);
    for (const link of all(".downloads a")) link.ariaDisabled = !(isAnswered && state.canDownload);
  }

  function showState() {
    const app = document.querySelector(".app");
    if (app.dataset.view !== state.view) byId("results").scrollTop = 0;
    app.dataset.view = state.view;
    app.classList.toggle("stale", !state.isCurrent);
    app.classList.toggle("with-sidebar", state.parts.includes("sidebar"));
    app.classList.toggle("at-start", state.parts.includes("welcome"));
    for (const part of all("[data-when]")) {
      part.classList.toggle("shown", state.parts.includes(part.dataset.when));
    }
    for (const button of all("[data-section]")) {
      button.ariaCurrent = button.dataset.section === state.section ? "page" : null;
      if (button.ariaCurrent) button.value = state.view; // a section opens where it was left
    }
    for (const tab of all("[role=tab]")) {
      tab.ariaSelected = tab.value === state.view;
      tab.tabIndex = tab.value === state.view ? 0 : -1;
    }
    showWhetherCurrent();
    showFaults();
    showRunning();
  }

  const keyOf = (part) => part.id || part.querySelector("summary").textContent;

  // What is drawn again keeps unsent text, its open parts and the keyboard's place.
  function restore(form) {
    if (waiting && byId(waiting.control.id)) {
      const { id, value } = waiting.control;
      waiting.control = Object.assign(byId(id), { value });
    }
    form.querySelectorAll("[data-slides]").forEach(placeSlider);
    for (const part of form.querySelectorAll("details")) part.open = isOpen.get(keyOf(part)) ?? part.open;
    if (focused?.form === form.id && document.activeElement === document.body) {
      const control = byId(focused.id) ?? form.querySelector("[data-control]") ?? byId("results");
      control.focus({ preventScroll: true });
      if (control.type === "text") control.selectionStart = control.value.length;
    }
    showFaults();
  }

  function refuseLargeFiles(event) {
    const { maxBytes, tooLarge } = document.querySelector(".app").dataset;
    const large = [...event.target.files].find((file) => file.size > Number(maxBytes));
    if (!large) return;
    event.stopImmediatePropagation();
    state.faults[event.target.id] = tooLarge.replace("{name}", () => large.name);
    event.target.value = "";
    showFaults();
  }

  document.addEventListener("input", ({ target }) => {
    if (target.dataset.slides) {
      const amount = Number(target.value).toLocaleString(document.documentElement.lang);
      byId(target.dataset.slides).value = amount;
      sendSoon(byId(target.dataset.slides), PAUSE_MS.slider);
    } else if (target.matches("input[type=text][data-control]")) {
      all(`[data-slides="${target.id}"]`).forEach(placeSlider);
      all(`[data-mirrors="${target.id}"]`).forEach((label) => (label.textContent = target.value));
      sendSoon(target, PAUSE_MS.typing);
    }
  });
  document.addEventListener("change", (event) => {
    if (event.target.type === "file") refuseLargeFiles(event);
    // Typing "Gh" in the list of countries passes through Gabon, which should not be run.
    else if (event.target.options?.length > 20) sendSoon(event.target, PAUSE_MS.typing);
    else if (event.target.matches("[data-control]")) send(event.target);
  }, true);
  document.addEventListener("click", (event) => {
    const summary = event.target.closest("summary");
    if (summary) isOpen.set(keyOf(summary.parentElement), !summary.parentElement.open);
    const button = event.target.closest("button, a");
    if (button?.ariaDisabled === "true") return event.preventDefault();
    if (button?.matches("[data-control]")) return send(button);
    if (button) sendWaiting();
    if (button?.dataset.command) act(button.dataset.command, button.value);
  }, true);
  document.addEventListener("keydown", ({ key, target }) => {
    if (target.role !== "tab") return;
    const tabs = [...target.parentElement.children];
    const at = tabs.indexOf(target);
    const to = { ArrowRight: (at + 1) % tabs.length, ArrowLeft: at - 1, Home: 0, End: -1 }[key];
    if (to === undefined) return;
    tabs.at(to).focus();
    tabs.at(to).click();
  });
  document.addEventListener("pointerdown", ({ target }) => {
    isPressed = Boolean(target.closest("button"));
  }, true);
  for (const release of ["pointerup", "pointercancel"]) {
    document.addEventListener(release, () => {
      isPressed = false;
      setTimeout(showFaults);
    }, true);
  }
  document.addEventListener("focusin", ({ target }) => {
    focused = { id: target.id, form: target.closest(".shiny-html-output")?.id };
  });

  // A file dropped anywhere goes to the drop area in view, and never makes the browser leave.
  const hasFiles = (event) => event.dataTransfer?.types.includes("Files");
  document.addEventListener("dragover", (event) => hasFiles(event) && event.preventDefault(), true);
  document.addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    event.stopPropagation();
    const area = event.target.closest(".drop") ?? document.querySelector(".shown .drop");
    const input = area?.querySelector("input[type=file]");
    if (!input) return;
    input.files = event.dataTransfer.files;
    input.dispatchEvent(new Event("change", { bubbles: true }));
  }, true);

  document.addEventListener("DOMContentLoaded", () => {
    history.replaceState(null, "", location.pathname); // the language is now in a cookie
    Shiny.addCustomMessageHandler("state", (message) => {
      state = message;
      showState();
    });
    Shiny.addCustomMessageHandler("elsewhere", (_message) => byId("elsewhere").showModal());
    $(document).on("shiny:disconnected", () => setTimeout(() => byId("offline").showModal(), 500));
    for (const dialog of all("dialog")) dialog.addEventListener("close", () => location.reload());
    for (const form of all("[id$=_form], #result")) {
      new MutationObserver(() => restore(form)).observe(form, { childList: true });
    }
    for (const input of all("input[type=file]")) {
      input.setAttribute("aria-describedby", `${input.id}-fault`);
      input.closest(".input-group").querySelector("input[type=text]").hidden = true;
    }
  });
})();
