// A form in a modal dialog, and the ways to hand in files.

/** @import { Child } from './dom.js' */
import { attempt, h } from './dom.js';

/**
 * The first choice is the main one. The dialog closes when a choice has done its work, and shows why if that fails.
 * @param {string} title @param {Child} content @param {[string, () => unknown][]} choices @param {string} [className]
 */
export function ask(title, content, choices, className) {
  const alerts = h('div');
  const buttons = choices.map(([label], index) => h('button', index === 0 ? 'primary' : '', label));
  const close = () => dialog.close();
  const onsubmit = (/** @type {SubmitEvent} */ event) =>
    attempt(alerts, async () => {
      await choices[
        Math.max(
          buttons.findIndex((button) => button === event.submitter),
          0,
        )
      ][1]();
      close();
    })(event);
  const cancel = h('button', { type: 'button', class: 'plain', onclick: close }, 'Cancel');
  const form = h(
    'form',
    { class: 'stack', onsubmit },
    h('h2', '', title),
    content,
    alerts,
    h('div', 'actions', buttons, cancel),
  );
  const onclose = () => {
    removeEventListener('hashchange', close);
    dialog.remove();
  };
  const dialog = h('dialog', { 'aria-label': title, class: className, onclose }, form);
  addEventListener('hashchange', close);
  document.body.append(dialog);
  dialog.showModal();
}

/**
 * A label that opens the file chooser. It takes any file, since the service tells them apart by their content.
 * @param {string} className @param {Child} words @param {(files: File[]) => void} take @param {boolean} multiple
 */
export function filePicker(className, words, take, multiple = false) {
  const onchange = () => {
    const files = [...(input.files ?? [])];
    input.value = '';
    if (files.length > 0) take(files);
  };
  const input = h('input', { type: 'file', class: 'unseen', multiple, onchange });
  return h('label', className, input, words);
}

/**
 * Has an element take the files that are dropped on it.
 * @template {HTMLElement} Target @param {Target} element @param {(files: File[]) => void} take
 */
export function takingDrops(element, take) {
  element.addEventListener('drop', (event) => {
    const files = [...(event.dataTransfer?.files ?? [])];
    if (files.length === 0 || event.defaultPrevented) return;
    event.preventDefault();
    take(files);
  });
  return element;
}

/** @param {File[]} files */
export function asForm(files) {
  const form = new FormData();
  files.forEach((file) => form.append('files', file));
  return form;
}

// A file that misses its target would take the page's place.
for (const name of ['dragover', 'drop']) {
  addEventListener(name, (event) => {
    if (/** @type {DragEvent} */ (event).dataTransfer?.types.includes('Files')) event.preventDefault();
  });
}
