// Any other p, by safeguarded Newton on μ outside and Newton per entry inside; cpu/sets/p-norm.ts has the equations.
// `scale` is the largest magnitude, and `low` and `high` bracket μ.

const FIND_LARGEST = 0u;
const FIND_NORMS = 1u;
const FIND_ROOT = 2u;
// Below this, exp and log leave the range that WGSL promises.
const TINY = 1e-30;

fn boundedExp(x: f32) -> f32 {
  return exp(clamp(x, -80.0, 80.0));
}

// WGSL's log has only absolute accuracy near 1, which large powers would magnify.
fn preciseLog(x: f32) -> f32 {
  if (abs(x - 1.0) > 0.25) {
    return log(max(x, TINY));
  }
  let t = (x - 1.0) / (x + 1.0);
  let square = t * t;
  return 2.0 * t * (1.0 + square * (1.0 / 3.0 + square * (0.2 + square / 7.0)));
}

fn expMinusOne(x: f32) -> f32 {
  return select(boundedExp(x) - 1.0, x * (1.0 + x * (0.5 + x / 6.0)), abs(x) < 0.02);
}

fn reach(search: Search) -> f32 {
  return search.radius + norm.slope * search.root;
}

// For one entry: s, s^(p−1), and the derivative of its equation in log u.
fn solveEntry(search: Search, magnitude: f32) -> vec3f {
  let a = magnitude / search.scale;
  if (a < TINY) {
    return vec3f(0.0, 0.0, 1.0);
  }
  let sides = max(vec2f(reach(search), search.root) / search.scale, vec2f(TINY));
  let linear = select(sides.y, sides.x, norm.p > 2.0);
  let curved = select(sides.x, sides.y, norm.p > 2.0);
  var logU = min(preciseLog(a / linear), preciseLog(a / curved) / norm.power);
  var powers = vec2f();
  var derivative = 1.0;
  for (var turn = 0u; turn < 24u; turn++) {
    powers = vec2f(boundedExp(logU), boundedExp(norm.power * logU));
    derivative = max(linear * powers.x + norm.power * curved * powers.y, TINY);
    let excess = linear * powers.x + curved * powers.y - a;
    let change = -excess / derivative;
    logU += change;
    if (abs(change) * norm.power <= 2e-4) {
      powers *= 1.0 + change * vec2f(1.0, norm.power);
      break;
    }
    if (abs(excess) <= 2.0 * EPSILON * a) {
      break;
    }
  }
  return vec3f(select(powers.yx, powers, norm.p > 2.0), derivative);
}

fn begin(start: u32, guess: f32) -> Search {
  return Search(FIND_LARGEST, 0.0, 0.0, 0.0, radiusOf(start), 0.0, guess);
}

fn term(search: Search, start: u32, item: u32) -> vec4f {
  let magnitude = magnitudeAt(start + item);
  if (search.stage == FIND_LARGEST) {
    return vec4f(0.0, 0.0, 0.0, magnitude);
  }
  if (search.stage == FIND_NORMS) {
    let logRatio = min(preciseLog(magnitude / search.scale), 0.0);
    return vec4f(boundedExp(norm.p * logRatio), boundedExp(norm.q * logRatio), 0.0, 0.0);
  }
  let entry = solveEntry(search, magnitude);
  let raised = entry.x * entry.y;
  return vec4f(raised, raised * (entry.y + norm.slope * entry.x) / entry.z, 0.0, 0.0);
}

fn bracket(search: Search, sums: vec2f) -> Search {
  var found = search;
  let size = search.scale * boundedExp(preciseLog(sums.x) / norm.p);
  found.high = search.scale * boundedExp(preciseLog(sums.y) / norm.q);
  if (size <= search.radius || found.high <= -search.radius) {
    found.root = max(-search.radius, 0.0);
    found.stage = DONE;
    return found;
  }
  found.low = max(max(-search.radius, 0.0), (search.scale - search.radius) / (1.0 + norm.slope));
  found.root = found.low + (found.high - found.low) / 16.0;
  let radial = found.high * ((size - search.radius) / (size + norm.slope * found.high));
  if (radial > found.low && radial < found.high) {
    found.root = radial;
  }
  if (search.guess > found.low && search.guess < found.high) {
    found.root = search.guess;
  }
  found.stage = FIND_ROOT;
  return found;
}

fn newton(search: Search, total: f32, fall: f32) -> Search {
  var found = search;
  if (total > 1.0) {
    found.low = search.root;
  } else {
    found.high = search.root;
  }
  let gain = norm.q * total * expMinusOne(preciseLog(total) / norm.q);
  let change = search.scale * clamp(gain / max((norm.power + 1.0) * fall, TINY), -1e9, 1e9);
  let proposal = search.root + change;
  let inside = proposal > found.low && proposal < found.high;
  let narrow = found.high - found.low <= EPSILON * max(found.high, search.scale);
  let tiny = total > 0.5 && abs(change) <= 2.0 * EPSILON * search.root;
  if (abs(total - 1.0) <= 5e-5 || tiny || narrow) {
    found.root = clamp(proposal, found.low, max(found.low, found.high));
    found.stage = DONE;
  } else if (inside) {
    found.root = proposal;
  } else {
    found.root = found.low + (found.high - found.low) / select(2.0, 8.0, proposal <= found.low);
  }
  return found;
}

fn advance(search: Search, total: vec4f) -> Search {
  if (search.stage == FIND_ROOT) {
    return newton(search, total.x, total.y);
  }
  if (search.stage == FIND_NORMS) {
    return bracket(search, total.xy);
  }
  var found = search;
  found.scale = max(total.w, TINY);
  found.stage = FIND_NORMS;
  if (total.w < TINY) {
    found.root = max(-search.radius, 0.0);
    found.stage = DONE;
  }
  return found;
}

fn multiplier(search: Search) -> f32 {
  return search.root;
}

fn shrunk(search: Search, magnitude: f32) -> f32 {
  if (reach(search) <= 0.0) {
    return 0.0;
  }
  return min(magnitude, reach(search) * solveEntry(search, magnitude).x);
}
