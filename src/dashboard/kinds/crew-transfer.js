/** @import { Fields, Result } from '../types.js' */
/** @import { Column } from '../dom.js' */
/** @import { Setting } from '../plan/setting.js' */
import { card, h, paged, table } from '../dom.js';
import { number } from '../words.js';

const DEFAULT_BEDS = 20;

/** @type {import('./index.js').Kind} */
export const crewTransfer = {
  name: 'Crew transfer',
  question: 'Which boats take people out and fetch them home each day, and who waits a night?',
  view: (setting, result) => [
    ashoreCard(setting, result.ashore ?? []),
    waitingCard(setting, result.waiting ?? []),
    dayCard(setting, result),
  ],
  tripWords: ({ stops }) => `${stops[0].aboard} aboard`,
  stopWords({ deliver, pick_up, outbound, homebound }) {
    const work = [deliver && `deliver ${deliver}`, pick_up && `pick up ${pick_up}`].filter(Boolean).join(', ');
    const [out, home] = [outbound - deliver, homebound + pick_up];
    const aboard = [out > 0 && `${out} going out`, home > 0 && `${home} coming home`].filter(Boolean).join(', ');
    return (work || 'call only') + (aboard && ` (then ${aboard})`);
  },
};

/** @param {Setting} setting @param {Fields[]} ashore */
function ashoreCard(setting, ashore) {
  const late = ashore.filter(({ people }) => people > 0);
  const list = paged(late, 8, (shown) =>
    table(shown, [
      ['Day', ({ day }) => setting.calendar.days[day - 1].label],
      ['Due at', ({ platform }) => setting.site(platform)],
      ['People', ({ people }) => people, 'figure'],
    ]),
  );
  return late.length > 0 && card('People still ashore', h('span', 'muted', 'at the end of each day'), list);
}

/** @param {Setting} setting @param {Fields[]} waiting */
function waitingCard(setting, waiting) {
  const platforms = [
    ...Map.groupBy(
      waiting.filter(({ people }) => people > 0),
      ({ platform }) => platform,
    ),
  ];
  if (platforms.length === 0)
    return card('People waiting', null, h('p', 'muted', 'Everyone is fetched on the day that they ask.'));
  const beds = (/** @type {string} */ id) => setting.sites.get(id)?.beds ?? DEFAULT_BEDS;
  /** @type {Column<[string, Fields[]]>[]} */
  const nights = setting.calendar.days.map(({ label }, index) => [
    label.replace(/ \w+$/, ''),
    ([id, own]) => {
      const people = own.find(({ day }) => day === index + 1)?.people;
      return people
        ? h('span', { class: 'heat', vars: { share: people / beds(id) } }, people)
        : h('span', 'muted', '·');
    },
    'centre',
  ]);
  return card(
    'People waiting',
    h('span', 'muted', 'at the end of each day'),
    paged(platforms, 12, (shown) =>
      table(shown, [['Platform', ([id]) => setting.site(id)], ...nights, ['Beds', ([id]) => beds(id), 'figure']]),
    ),
  );
}

/** @param {Setting} setting @param {Result} result */
function dayCard({ calendar }, result) {
  return card(
    'Day by day',
    null,
    paged(/** @type {Fields[]} */ (result.costs_by_day ?? []), 14, (shown) =>
      table(shown, [
        ['Day', ({ day }) => calendar.days[day - 1].label],
        ['Vessels', ({ vessels }) => vessels, 'figure'],
        ['Trips', ({ trips }) => trips, 'figure'],
        ['Out', ({ delivered }) => delivered, 'figure'],
        ['Home', ({ picked_up }) => picked_up, 'figure'],
        ['Waiting', ({ left_waiting }) => left_waiting, 'figure'],
        ['Cost', ({ total }) => number(total, 0), 'figure'],
      ]),
    ),
  );
}
