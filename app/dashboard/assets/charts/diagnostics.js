// A card for each of a fit's diagnostics. docs/diagnostics.md says how to read them.

import { h, svg } from "../dom.js";
import { count, counted, figure, percent, score, wholePercent } from "../format.js";
import { card, headline } from "../parts/layout.js";
import { nothing } from "../parts/states.js";
import { bars } from "./bars.js";
import { plot, positionAxis, roundAxis } from "./plot.js";

const TOO_FEW = "There are too few ratings to hold any out, so this is not measured.";

const line = (selector, points, x, y) =>
  svg(selector, { points: points.map((p) => `${x(p.x)},${y(p.y)}`).join(" ") });

export function spectrum({ rank_detection: { eigenvalues, rank } }) {
  const title = rank ? `${counted(rank, "taste")} detected` : "No taste detected";
  const note = "Each eigenvalue of the Bethe Hessian below zero is a pattern that noise cannot explain.";
  if (!eigenvalues.length)
    return card({ title, note }, nothing("These ratings are too few or too alike to have a spectrum."));
  const points = eigenvalues.map((value, n) => ({
    x: n + 1,
    y: value,
    text: `Eigenvalue ${n + 1}: ${figure(value)}`,
  }));
  function draw(x, y) {
    const radius = Math.min(Math.max((x(2) - x(1)) / 2.5, 1.5), 4.5);
    const marks = points.map((point) =>
      svg(
        point.y < 0 ? "g.ours" : "g.other",
        svg("line.stem", { x1: x(point.x), x2: x(point.x), y1: y(0), y2: y(point.y) }),
        svg("circle", { cx: x(point.x), cy: y(point.y), r: radius }),
      ),
    );
    return [svg("line.rule", { x1: x(0.5), x2: x(points.length + 0.5), y1: y(0), y2: y(0) }), marks];
  }
  return card(
    { title, note },
    plot({
      label: `The lowest ${points.length} eigenvalues, of which ${rank} are negative.`,
      x: positionAxis(points.length, { title: "Lowest eigenvalues, in order" }),
      y: roundAxis([0, ...eigenvalues], { title: "Eigenvalue" }),
      legend: { ours: "Taste", other: "Noise" },
      points,
      draw,
    }),
  );
}

export function density({ rank_detection: detection, data }) {
  const { rank, detectable_rank: reach, ratings_for_next_rank: more } = detection;
  const sought = Math.max(rank, 1);
  const rows = [
    { name: "These ratings", value: detection.density },
    { name: `Threshold for rank ${sought}`, value: detection.threshold, kind: "other" },
  ];
  if (rank >= reach && reach + 1 > sought) {
    const value = detection.density + more / Math.sqrt(data.users * data.items);
    rows.push({ name: `Threshold for rank ${reach + 1}`, value, kind: "other" });
  }
  return card(
    {
      title: "Density",
      note: "Ratings ÷ √(users × items), against the least at which a rank can be told from noise.",
    },
    headline(`${figure(detection.density / detection.threshold)}×`, `the threshold for rank ${sought}`),
    bars(rows, figure),
    h("p.note", densityVerdict(detection)),
  );
}

/** More ratings are worth naming only where the count of tastes has reached what the density allows. */
function densityVerdict({ rank, detectable_rank: reach, ratings_for_next_rank: more }) {
  const needed = `would take at least about ${counted(more, "more rating")}`;
  if (!rank && !reach) return `This is too thin to reveal any taste. The first ${needed}.`;
  if (rank < reach)
    return `This density could reveal up to ${counted(reach, "clear taste")}, so it is not what limits the count.`;
  return `The count is as high as this density can reveal. If there is another taste, it ${needed}.`;
}

export function convergence({ convergence: { train_rmse: errors, converged, sweeps } }) {
  const note = `The fit ${converged ? "settled after" : "had not settled when it stopped at"} ${counted(sweeps, "sweep")}.`;
  const about = { title: "Convergence", note };
  if (!errors.length) return card(about, nothing("There was nothing to iterate."));
  const points = errors.map((error, n) => ({ x: n + 1, y: error, text: `Sweep ${n + 1}: ${score(error)}` }));
  const last = points.at(-1);
  return card(
    about,
    plot({
      label: `The error on the fitted ratings went from ${score(errors[0])} to ${score(last.y)}.`,
      x: positionAxis(points.length, { title: "Sweep" }),
      y: roundAxis(errors, { title: "RMSE on the fitted ratings" }),
      points,
      draw: (x, y) => [
        line("polyline.ours", points, x, y),
        svg("circle.ours", { cx: x(last.x), cy: y(last.y), r: 3.5 }),
      ],
    }),
  );
}

export function calibration({ validation: { calibration: levels, coverage } }) {
  const title = "Interval calibration";
  if (!levels.length) return card({ title }, nothing(TOO_FEW));
  const note = `The 90% intervals held ${percent(coverage)} of the random sample.`;
  const points = levels.map(({ nominal, observed }) => ({
    x: nominal,
    y: observed,
    text: `${percent(nominal)} intervals held ${percent(observed)}`,
  }));
  const axis = (name) => roundAxis([0, 1], { title: name, format: wholePercent });
  return card(
    { title, note },
    plot({
      label: note,
      x: axis("Meant to hold"),
      y: axis("Held"),
      legend: { ours: "Model", other: "Ideal" },
      points,
      draw: (x, y) => [
        svg("line.ideal", { x1: x(0), y1: y(0), x2: x(1), y2: y(1) }),
        line("polyline.ours", points, x, y),
        points.map((point) => svg("circle.ours", { cx: x(point.x), cy: y(point.y), r: 3.5 })),
      ],
    }),
  );
}

export function errorByActivity({ validation: { by_activity: groups } }) {
  const title = "Error by activity";
  if (!groups.length) return card({ title }, nothing(TOO_FEW));
  const names = groups.map(({ min_ratings: min, max_ratings: max }) =>
    min === max ? count(min) : `${count(min)}–${count(max)}`,
  );
  const points = groups.map(({ rmse, baseline_rmse: baseline, held_out: held }, n) => ({
    x: n + 1,
    y: rmse,
    baseline,
    text: `${names[n]} ratings: ${figure(rmse)} against ${figure(baseline)}, on ${count(held)} held out`,
  }));
  return card(
    { title, note: "Error on the random sample, by how much a user has rated." },
    plot({
      label: "The model's error beside that of averages, for users with few ratings up to those with many.",
      x: positionAxis(points.length, {
        title: "Ratings of the user",
        names: groups.map((group) => `${count(group.min_ratings)}+`),
      }),
      y: roundAxis(
        points.flatMap((point) => [point.y, point.baseline]),
        { title: "RMSE" },
      ),
      legend: { ours: "Model", other: "Averages" },
      points,
      draw: (x, y) =>
        points.map((point) => [
          svg(
            "g.other",
            svg("line.stem", { x1: x(point.x), x2: x(point.x), y1: y(point.y), y2: y(point.baseline) }),
          ),
          svg("circle.other", { cx: x(point.x), cy: y(point.baseline), r: 4.5 }),
          svg("circle.ours", { cx: x(point.x), cy: y(point.y), r: 4.5 }),
        ]),
    }),
  );
}

/** It leads with the error on the latest ratings, where there is one. */
export function heldOutError({ validation, carried_over: carriedOver }) {
  const title = "Predictions";
  const { latest } = validation;
  const { rmse, baseline_rmse: baseline, ratings } = latest ?? validation;
  if (rmse === null || baseline === null)
    return card({ title }, nothing("There are too few ratings to measure the error."));
  const gain = baseline ? 1 - rmse / baseline : 0;
  const rows = [
    { name: "Model", value: rmse },
    { name: "User and item averages", value: baseline, kind: "other" },
  ];
  const notes = latest
    ? [
        `RMSE on ${count(ratings)} of the latest ratings, each predicted from earlier ones.`,
        validation.rmse !== null && `On a random sample, apart from time, it is ${score(validation.rmse)}.`,
      ]
    : [`RMSE on ${count(ratings)} ratings held out at random.`];
  if (carriedOver.includes(latest ? "validation.latest" : "validation"))
    notes.splice(1, 0, "It is carried over from an earlier fit.");
  return card(
    { title, note: notes.filter(Boolean).join(" ") },
    baseline > 0 && headline(percent(Math.abs(gain)), `${gain < 0 ? "more" : "less"} error than averages`),
    bars(rows, score),
  );
}
