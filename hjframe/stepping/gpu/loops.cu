// The loops over a grid, and where each value lies in memory. Every formula is one of the functions printed above.
//
// Also above are the grid's constants: its dimension D and its NODES; for each axis its `count` of nodes, its `stride`
// and whether it is `periodic` or `upwinded`; and for each open side its `first_end` and its `first_fit`.

#define EACH(i, n) for (Index i = Index(blockIdx.x) * blockDim.x + threadIdx.x; i < (n); i += gridDim.x * blockDim.x)
#define UNROLLED _Pragma("unroll")

// The numbers of one stage. The scales and the caps are those of undivided differences.
struct Stage {
  real control[5 + D], scales[D], caps[D], cells[D], per_cell[D], speeds[D], weights[5], noise, rise, can_dig;
};

struct Hamiltonian {
  const real *fields, *numbers;
  long long stride;
};

// `held` and `trust` have an entry for each end, and the rest for each fit.
struct Sides {
  real *held, *trust;
  const Index (*shifts)[FITTED];
  const real (*tables)[TABLE_ROWS];
  const real (*responses)[FITTED][4];
};

// A node's number, and then its index along each axis.
struct Place {
  Index of[1 + D];

  // The last node of a periodic axis may be `joined` to its first.
  INLINE Place(Index node, bool joined) {
    of[0] = 0;
    UNROLLED for (int a = 0; a < D; a++) {
      Index at = node / stride(a) % count(a);
      of[1 + a] = joined && periodic(a) && at == count(a) - 1 ? 0 : at;
      of[0] += of[1 + a] * stride(a);
    }
  }
};

// The end of the line through a node, at this side.
struct End {
  Index number, fit;
  Stencil stencil;

  INLINE End(const Sides& sides, int side, Index node) {
    Index step = stride(side / 2), line = step * count(side / 2), within = node / line * step + node % step;
    number = first_end(side) + within;
    fit = first_fit(side) + (D <= 2 ? within : 0);
    stencil = {node / line * line + node % step + side % 2 * (line - step), sides.shifts[fit]};
  }
};

// The quadrature's rule for one cell. A float cannot hold WENO's weights if their ε is much below the differences.
struct Rule {
  template <class... Rest>
  INLINE void operator()(const real* v, const int* at, int cells, real width, const real* w, real scale, Rest... rest) {
    if (sizeof(real) == 4) {
      UNROLLED for (int k = 0; k < 5; k++) scale = maximum(scale, LEAST_SCALE * fabs(v[k + 1] - v[k]));
    }
    differences(v, at, cells, width, w, scale, rest...);
  }
};

// An array of one number. It stays in a register, whatever the compiler knows of the index.
struct Only {
  real* number;
  INLINE real& operator[](int) const { return *number; }
};

// φ⁻ and φ⁺ along an axis.
INLINE void one_sided(const Stage& stage, const Sides& sides, const real* field, const Place& place, int a, real* out) {
  const Index node = place.of[0], at = place.of[1 + a], last = count(a) - 1;
  real values[2 * RADIUS + 1];
  UNROLLED for (int k = -RADIUS; k <= RADIUS; k++) {
    Index to = periodic(a) ? at + k + (at + k < 0 ? last : at + k >= last ? -last : 0) : at + k;
    values[RADIUS + k] = 0 <= to && to <= last ? field[node + (to - at) * stride(a)] : 0;
  }
  UNROLLED for (int upper = 0; upper < 2; upper++) {
    const int outward = 2 * upper - 1, depth = upper ? last - at : at;
    if (periodic(a) || depth >= RADIUS) continue;
    End end(sides, 2 * a + upper, node);
    real cubic[4];
    free_series(sides.responses[end.fit], end.stencil, field, cubic);
    auto series = blend(sides.trust[end.number], cubic, field[end.stencil.node], outward * sides.held[end.number]);
    UNROLLED for (int k = 1; k <= RADIUS; k++) {
      if (k > depth) values[RADIUS + outward * k] = cubic_at(series, outward * (k - depth) * stage.cells[a]);
    }
  }
  const int offsets[] = {0, 1, 2, 3, 4, 5};
  struct {
    Rule address;
    real widths[1];
    const real* tables[1];
    real scales[1], caps[1];
    bool can_dig;
  } rule = {{}, {1}, {stage.weights}, {stage.scales[a]}, {stage.caps[a]}, stage.can_dig > 0};
  real unused;
  differentiate(rule, 0, values, offsets, 1, Only{out}, Only{&unused});
  differentiate(rule, 0, values + 1, offsets, 1, Only{&unused}, Only{out + 1});
  out[0] *= stage.per_cell[a];
  out[1] *= stage.per_cell[a];
}

// Raise `found` to the largest `value` of any thread. Doubles of one sign are ordered as their bits are.
INLINE void gather(real value, double* found) {
  for (int apart = warpSize / 2; apart; apart /= 2) value = maximum(value, __shfl_xor_sync(~0u, value, apart));
  if (threadIdx.x % warpSize || !(value > *(volatile double*)found)) return;
  long long bits = __double_as_longlong(value);
  if (bits >= 0) atomicMax((long long*)found, bits);
  else atomicMin((unsigned long long*)found, (unsigned long long)bits);
}

extern "C" __global__ void __launch_bounds__(THREADS)
    take_stage(Stage stage, Hamiltonian h, Sides sides, const real* base, const real* current, real* target,
               double* found) {
  real seen[MEASURES];
  UNROLLED for (int k = 0; k < MEASURES; k++) seen[k] = -INFINITE;
  EACH(i, NODES) {
    Place place(i, true);
    real slopes[2 * D];
    int rows[2 * D];
    UNROLLED for (int a = 0; a < D; a++) {
      if (upwinded(a)) one_sided(stage, sides, current, place, a, slopes + 2 * a);
      rows[2 * a] = 2 * a, rows[2 * a + 1] = 2 * a + 1;
    }
    real* own = target + (i - place.of[0]);
    update(0, 1, h.stride, 0, 0, place.of, rows, slopes, h.fields, h.numbers, stage.control, base, current, own, seen);
  }
  UNROLLED for (int k = 0; k < MEASURES; k++) gather(seen[k], found + k);
}

// The mean of the two differences along an axis, or the only one at its end.
INLINE real slope_along(const Stage& stage, const real* field, const Place& place, int a) {
  const Index node = place.of[0], at = place.of[1 + a], last = count(a) - 1;
  Index below = at ? -1 : periodic(a) ? last - 1 : 0, above = periodic(a) ? (at + 1) % last - at : at < last;
  const real rise = field[node + above * stride(a)] - field[node + below * stride(a)];
  return rise * stage.per_cell[a] / (above && below ? 2 : 1);
}

// The verdict of `hjframe.boundary.open_sides`. Unless it `follows` the flow, it only notes the slopes that are new.
extern "C" __global__ void __launch_bounds__(THREADS)
    judge_sides(Stage stage, Hamiltonian h, Sides sides, const real* field, int follows) {
  _Pragma("unroll 1") for (int side = 0; side < 2 * D; side++) {
    const int a = side / 2, outward = 2 * (side % 2) - 1;
    const Index step = stride(a), inward = -outward * step;
    EACH(within, periodic(a) ? 0 : NODES / count(a)) {
      End end(sides, side, within / step * step * count(a) + within % step);
      real cubic[4], rows[TERMS + 6], *last = rows + TERMS;
      struct {
        real *free, *anchor, *squares, *local, *per_spread, *quality, *misfit;
      } fit = {rows, last, last + 1, last + 2, last + 3, last + 4, last + 5};
      free_series(sides.responses[end.fit], end.stencil, field, cubic);
      const real quality = quality_of(sides.tables[end.fit], end.stencil, field, stage.noise, fit);
      const real* line = field + end.stencil.node;
      const real outer = (line[0] - line[inward]) * stage.per_cell[a];
      const real inner = count(a) > 2 ? (line[inward] - line[2 * inward]) * stage.per_cell[a] : outer;
      const real slope = note_slope(sides.held, end.number, outward * cubic[1], outer, inner, quality);
      sides.trust[end.number] = quality;
      if (!follows) continue;

      const Place place(end.stencil.node, false);
      real p[D], found[3][1 + D], change = 0;
      for (int b = 0; b < D; b++) p[b] = slope_along(stage, field, place, b);
      for (int k = 0; k < 3; k++) {
        p[a] = outward * (slope + (k == 1 ? change : -change));
        evaluate(1, place.of, 1, p, found[k], h.stride, h.fields, h.numbers, field);
        if (!k) change = increment(stage, (real(*)[1])p, found[0], 0) * stage.per_cell[a];
      }
      const real speed = leaving_speed(found[2][0], found[0][0], found[1][0], change);
      sides.trust[end.number] *= hold_slope(sides.held, end.number, slope, speed, stage.speeds[a], real(1));
    }
  }
}

// Either obstacle may be null. `found` gets the largest φ, the largest -φ and the largest change.
extern "C" __global__ void __launch_bounds__(THREADS)
    bound(real* field, const real* lower, const real* upper, double* found) {
  real top = -INFINITE, bottom = INFINITE, cut = 0;
  EACH(i, NODES) {
    real value = lower ? maximum(field[i], lower[i]) : field[i];
    value = upper ? minimum(value, upper[i]) : value;
    top = maximum(top, value), bottom = minimum(bottom, value), cut = maximum(cut, fabs(value - field[i]));
    field[i] = value;
  }
  gather(top, found), gather(-bottom, found + 1), gather(cut, found + 2);
}

// `mark` and `arrival` may be null. `found` gets the largest change, and the largest distance from the mark.
extern "C" __global__ void __launch_bounds__(THREADS)
    follow(const real* field, real* before, const real* mark, double* arrival, double start, double end,
           double* found) {
  real change = 0, strayed = 0;
  EACH(i, NODES) {
    change = maximum(change, note_value(before, arrival, arrival != nullptr, i, field[i], start, end));
    if (mark) strayed = maximum(strayed, fabs(field[i] - mark[i]));
  }
  gather(change, found), gather(strayed, found + 1);
}
