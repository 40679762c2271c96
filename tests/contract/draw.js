// Has the real libraries read what Offing writes for them: a list of { format, content } on standard input becomes a
// list of what each has drawn or read. The first argument is Chromium's path.

/* global gantt, Gantt, vis */
import process from 'node:process';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import ICAL from 'ical.js';
import { chromium } from 'playwright-core';

/** For each format, its library's files, and the call in the docs, which then gives the bars on the page. */
const LIBRARIES = {
  vis: {
    script: 'vis-timeline/standalone/umd/vis-timeline-graph2d.min.js',
    style: 'vis-timeline/styles/vis-timeline-graph2d.min.css',
    async draw({ items, groups }) {
      const timeline = new vis.Timeline(document.getElementById('chart'), items, groups);
      // It draws over several frames, and is hidden until it has fitted the items.
      const isShown = () => timeline.dom.root.checkVisibility({ visibilityProperty: true });
      for (let frame = 0; frame < 100 && !isShown(); frame++) await new Promise(requestAnimationFrame);
      return Object.values(timeline.itemSet.items).map(({ data, dom }) => [data.id, dom?.box, data.start, data.end]);
    },
  },
  frappe: {
    script: 'frappe-gantt/dist/frappe-gantt.umd.js',
    style: 'frappe-gantt/dist/frappe-gantt.css',
    draw(tasks) {
      const chart = new Gantt(document.getElementById('chart'), tasks);
      return chart.bars.map(({ task, group }) => [task.id, group, task._start, task._end]);
    },
  },
  dhtmlx: {
    script: 'dhtmlx-gantt/codebase/dhtmlxgantt.js',
    style: 'dhtmlx-gantt/codebase/dhtmlxgantt.css',
    draw(chart) {
      gantt.init(document.getElementById('chart'));
      gantt.parse(chart);
      const bars = [...document.querySelectorAll('.gantt_task_line')];
      const tasks = bars.map((bar) => gantt.getTask(bar.dataset.taskId));
      return tasks.map((task, index) => [task.id, bars[index], task.start_date, task.end_date]);
    },
  },
};

async function draw(page, { format, content }) {
  const { script, style, draw } = LIBRARIES[format];
  const file = (name) => ({ path: fileURLToPath(new URL(`node_modules/${name}`, import.meta.url)) });
  await page.goto('about:blank');
  await page.setContent('<div id="chart" style="width: 1500px; height: 5000px"></div>');
  await page.addStyleTag(file(style));
  await page.addScriptTag(file(script));
  const drawn = await page.evaluateHandle(draw, content);
  return drawn.evaluate((bars) =>
    bars
      .filter(([, element]) => element?.checkVisibility({ visibilityProperty: true }))
      .map(([id, element, start, end]) => ({ id, text: element.textContent, start, end })),
  );
}

function readCalendar(text) {
  const calendar = new ICAL.Component(ICAL.parse(text));
  const events = calendar.getAllSubcomponents('vevent').map((event) => new ICAL.Event(event));
  return {
    components: calendar.getAllSubcomponents().map((component) => component.name),
    events: events.map((event) => ({
      id: event.uid,
      text: event.summary,
      start: event.startDate.toJSDate(),
      end: event.endDate.toJSDate(),
    })),
  };
}

const quiet = ['--disable-quic', '--disable-background-networking', '--disable-component-update'];
const browser = await chromium.launch({ executablePath: process.argv[2], args: quiet });
const page = await browser.newPage({ timezoneId: 'UTC', offline: true, viewport: { width: 1600, height: 5100 } });
const answers = [];
page.on('pageerror', (error) => {
  throw error;
});
for (const file of await json(process.stdin)) {
  answers.push(file.format === 'ics' ? readCalendar(file.content) : await draw(page, file));
}
await browser.close();
process.stdout.write(JSON.stringify(answers));
