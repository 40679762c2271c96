// Inputs for the stories.

/** Four orders for three platforms. The larger vessel is the cheaper, has the only mud tank, and can carry them all. */
export function supplyWeek(changes) {
  const order = (id, platform, weight_t, more) => ({
    id,
    platform,
    direction: 'deliver',
    weight_t,
    service_h: 2,
    load: { deck_m2: weight_t },
    ...more,
  });
  return {
    kind: 'cargo_orders',
    name: 'Supply from Tananger',
    currency: 'NOK',
    start: '2027-11-08',
    time_zone: 'Europe/Oslo',
    days: 3,
    bases: [{ id: 'TAN', name: 'Tananger', lat: 58.93, lon: 5.58, turnaround_h: 2 }],
    platforms: [
      { id: 'N', name: 'Nise', lat: 59.2, lon: 4.2 },
      { id: 'S', name: 'Sei', lat: 58.6, lon: 4.1 },
      { id: 'V', name: 'Vågehval', lat: 58.9, lon: 3.4 },
    ],
    vessels: [
      {
        id: 'skarv',
        name: 'Skarv',
        speed_kn: 12,
        capacity_t: 500,
        cost_per_nm: 100,
        cost_per_h: 50,
        capacity: { deck_m2: 600, mud_m3: 200 },
      },
      {
        id: 'teist',
        name: 'Teist',
        speed_kn: 12,
        capacity_t: 250,
        cost_per_nm: 130,
        cost_per_h: 50,
        capacity: { deck_m2: 300 },
      },
    ],
    orders: [
      order('casing', 'N', 200),
      order('mud', 'V', 150, { load: { mud_m3: 110 } }),
      order('food', 'S', 100),
      order('tools', 'V', 40),
    ],
    solve: { time_limit_s: 5, threads: 1 },
    ...changes,
  };
}

/** An hourly series from midnight UTC, in metres. */
export function waves(date, hours, heightAt) {
  const line = (_, hour) =>
    `${new Date(Date.parse(date) + hour * 3_600_000).toISOString()},${heightAt(hour).toFixed(2)}`;
  return ['time,wave_height', ...Array.from({ length: hours }, line)].join('\n');
}
