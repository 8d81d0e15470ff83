// The Q and P flows on the rows of a block. Included once for each target.
//
// A pass takes several shears, each a row behind the one before. That order needs no second copy: a
// shear finds the rows beside it finished by the shear before, and untouched by the one after.

/// Deeper passes save loads, but need more ghost rows, and measured slower.
constexpr int shear_group = many_registers ? 10 : 4;

DDNLS_INLINE void shear_row(bool of_q, Site* row, Number epsilon, Number h) {
  if (of_q) {
    row->q = shear_q(row->q, epsilon, row[-1].p, row->p, row[1].p, h);
  } else {
    row->p = shear_p(row->p, epsilon, row[-1].q, row->q, row[1].q, h);
  }
}

/// Shear s takes the Count rows from -s on. They pass through registers.
template <int Depth, bool FirstOfQ, int Count>
DDNLS_INLINE void advance_shears(Site* rows, const Number* epsilon, const Number (&h)[Depth]) {
  Site held[Depth + Count + 1];
  DDNLS_UNROLL
  for (int i = -Depth; i <= Count; ++i) held[Depth + i] = rows[i];
  DDNLS_UNROLL
  for (int s = 0; s < Depth; ++s) {
    DDNLS_UNROLL
    for (int i = -s; i < Count - s; ++i)
      shear_row((s % 2 == 0) == FirstOfQ, held + Depth + i, epsilon[i], h[s]);
  }
  // Each row's component is stored once, after the last shear that changes it.
  DDNLS_UNROLL
  for (int s = 0; s < Depth; ++s) {
    DDNLS_UNROLL
    for (int i = -s; i < Count - s; ++i) {
      if (s + 2 < Depth && i < Count - s - 2) continue;
      if ((s % 2 == 0) == FirstOfQ) {
        rows[i].q = held[Depth + i].q;
      } else {
        rows[i].p = held[Depth + i].p;
      }
    }
  }
}

template <int Depth, bool FirstOfQ>
HWY_NOINLINE void shear_pass(const double* times, const Seams& seams, const Number* epsilon,
                             Site* rows) {
  static_assert(Depth <= Block::deepest_pass);
  fill_ghosts(seams, rows, Depth);
  Number h[Depth];
  DDNLS_UNROLL
  for (int s = 0; s < Depth; ++s) h[s] = splat(times[s]);
  // Each shear gets ahead of the next, and does the ghost rows that the next will read.
  DDNLS_UNROLL
  for (int s = 0; s + 1 < Depth; ++s) {
    DDNLS_UNROLL
    for (int i = s + 1 - Depth; i < Depth - 1 - s; ++i)
      shear_row((s % 2 == 0) == FirstOfQ, rows + i, epsilon[i], h[s]);
  }
  const Site* const end = rows + seams.rows + (Depth - 1);
  rows += Depth - 1;
  epsilon += Depth - 1;
  for (; rows + shear_group <= end; rows += shear_group, epsilon += shear_group)
    advance_shears<Depth, FirstOfQ, shear_group>(rows, epsilon, h);
  for (; rows < end; ++rows, ++epsilon) advance_shears<Depth, FirstOfQ, 1>(rows, epsilon, h);
}

/// Q P ... Q, as a pass of Q P Q and then passes of P Q.
DDNLS_INLINE void shear_rows(const Hop& hop, const Seams& seams, const Number* epsilon,
                             Site* rows) {
  if (hop.band == 0) return;
  shear_pass<3, true>(hop.c, seams, epsilon, rows);
  for (int done = 3; done < hop.band; done += 2)
    shear_pass<2, false>(hop.c + done, seams, epsilon, rows);
}
