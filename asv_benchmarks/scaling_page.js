/* The dashboard's first page: one figure against n, for each family at its latest commit.
   asv's own first page has only histories, which say little until several commits are measured. */
'use strict';

const GROUPS = {
  paper: "The paper's method, by backend",
  backends: 'Long-step, by backend',
  large: 'Long-step on large problems',
  methods: 'By method, with the backend auto',
  nonlinear: 'Nonlinear problems, by method',
};
const FIGURES = {
  time_cpu: 'CPU time', track_iterations: 'iterations', track_factorisations: 'factorisations',
  track_krylov_steps: 'Krylov steps', track_fill: 'fill', track_peak_memory: 'peak memory',
  track_error: 'error',
};
const COLOURS = {
  superlu: '#2f6db5', cholmod: '#e07b39', gmres: '#2a9d8f', auto: '#1f2933',
  qdldl: '#9b5de5', rslab: '#c9184a', cg: '#7cb518', dense: '#8d99ae',
};

/* A logarithmic axis around these positive values, with the roundest ticks that make three. */
function logAxis(values) {
  const min = Math.min(...values) / 1.25, max = Math.max(...values) * 1.25, powers = [];
  for (let power = Math.floor(Math.log10(min)); power <= Math.log10(max); power++) powers.push(power);
  const choices = [[1], [1, 2, 5], [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9]].map(digits => powers
    .flatMap(power => digits.map(digit => Number(`${digit}e${power}`)))
    .filter(tick => min <= tick && tick <= max));
  const ticks = choices.find(each => each.length >= 3) || choices.pop();
  const label = v => (v < 1e-3 || v >= 1e7 ? v.toExponential() : v.toLocaleString('en', {maximumSignificantDigits: 3}));
  return {min, max, ticks: ticks.map(v => [v, label(v)]), transform: Math.log, inverseTransform: Math.exp};
}

/* asv's own graphs would put n on a linear axis, and draw nothing for a history of one commit. */
$.plot.plugins.push({
  init: plot => plot.hooks.processOptions.push((_, options) => {
    const axis = options.xaxes[0];
    if (axis.axisLabel === 'n' && !axis.min) {
      const name = $.asv.parse_hash_string(location.hash).location[0];
      Object.assign(axis, logAxis($.asv.main_json.benchmarks[name].params[1].map(Number)));
    }
    if (plot.getPlaceholder().hasClass('benchmark-plot')) options.series.points.show = true;
  }),
});

/* The results at the last commit for which any machine has some, or undefined. */
async function latest(benchmark) {
  const histories = await Promise.all($.asv.main_json.graph_param_list.map(async setting => {
    const response = await fetch($.asv.graph_to_path(benchmark.name, setting), {cache: 'no-cache'});
    const history = response.ok ? await response.json() : [];
    return history.map(([revision, values]) => ({revision, values, machine: setting.machine}));
  }));
  const measured = histories.flat().filter(run => run.values && run.values.some(v => v !== null));
  return measured.sort((a, b) => a.revision - b.revision).pop();
}

function curves(benchmark, values) {
  const [choices, sizes] = benchmark.params;
  return choices.map($.asv.convert_benchmark_param_value).map((label, k) => ({
    label,
    color: COLOURS[label] || Object.values(COLOURS)[k],
    data: sizes.map((n, j) => [Number(n), values[k * sizes.length + j]]).filter(([, y]) => y > 0),
  })).filter(curve => curve.data.length);
}

function drawPanel(row, benchmark, run) {
  const series = curves(benchmark, run.values), points = series.flatMap(curve => curve.data);
  const panel = $('<div>').css({width: 410, margin: '0 24px 24px 0'}).appendTo(row);
  const link = $('<a>').attr('href', `#${benchmark.name}?x-axis=n&y-axis-scale=log`);
  link.text(benchmark.name.split('.')[1].replaceAll('_', '-')).css('font-weight', 'bold');
  const about = ` ${benchmark.unit} against n, at ${$.asv.get_commit_hash(run.revision)}`;
  panel.append(link, $('<span class="text-muted">').text(about).attr('title', run.machine));
  if (!points.length) {
    panel.append('<p class="text-muted">0 at every size</p>');
    return;
  }
  $.plot($('<div>').css('height', 290).appendTo(panel), series, {
    series: {lines: {show: true}, points: {show: true}, shadowSize: 0},
    grid: {borderWidth: 0},
    legend: {container: $('<div>').appendTo(panel), noColumns: 4, labelFormatter: name => `&nbsp;${name}&emsp;`},
    xaxis: logAxis(points.map(([n]) => n)),
    yaxis: logAxis(points.map(([, y]) => y)),
  });
}

async function drawPage(page, figure) {
  const content = $('<div>'), buttons = $('<div class="btn-group">').appendTo(content);
  page.empty().append(content);
  for (const [each, label] of Object.entries(FIGURES)) {
    $('<a class="btn btn-default">').attr('href', `#/scaling?figure=${each}`)
      .text(label).toggleClass('active', each === figure).appendTo(buttons);
  }
  for (const [group, title] of Object.entries(GROUPS)) {
    const benchmarks = Object.values($.asv.main_json.benchmarks)
      .filter(({name}) => name.startsWith(`${group}.`) && name.endsWith(`.${figure}`));
    const runs = await Promise.all(benchmarks.map(latest));
    if (!content.is(':visible')) return;  // the reader has moved on
    const row = $('<div>').css({display: 'flex', flexWrap: 'wrap'});
    if (runs.some(Boolean)) content.append($('<h3>').text(title), row);
    runs.forEach((run, k) => run && drawPanel(row, benchmarks[k], run));
  }
}

if (!location.hash) history.replaceState(null, '', '#/scaling');

$(document).ready(() => {
  const page = $('<div id="scaling-display">').css({padding: '70px 0 0 24px'}).hide().prependTo('body');
  $('#nav-li-').before('<li id="nav-li-scaling"><a href="#/scaling">Scaling</a></li>');
  $(window).on('hashchange', () => page.hide());  // before asv's handler shows the next page
  $.asv.register_page('scaling', ({figure = ['time_cpu']}) => {
    $('#title').text('');
    drawPage(page.show(), figure[0]);
  });
});
