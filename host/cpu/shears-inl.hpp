// The Q and P flows on the rows of a block, and B and C where the bonds have strengths. Included
// once for each target.
//
// A pass takes several shears, each a row behind the one before. That order needs no second copy: a
// shear finds the rows beside it finished by the shear before, and untouched by the one after.

/// The rows of a block's disorder, as far as a shear has them.
template <bool WithEpsilon, bool WithBonds>
struct Tables {
  /// The rows that pass through the registers together. Deeper passes save loads, but need more
  /// ghost rows, and measured slower.
  static constexpr int group = !many_registers ? 4 : WithBonds ? 6 : 10;
  const Number* epsilon;
  const Number* bonds;

  DDNLS_INLINE void move(int rows) {
    epsilon += rows;
    if constexpr (WithBonds) bonds += rows;
  }

  /// `row` holds the sites of the tables' row i.
  DDNLS_INLINE void shear_row(bool of_q, Site* row, int i, Number h) const {
    const auto other = [&](int offset) HWY_ATTR { return of_q ? row[offset].p : row[offset].q; };
    Number pull =
        WithBonds ? mul_add(bonds[i], other(1), bonds[i - 1] * other(-1)) : other(-1) + other(1);
    if constexpr (WithEpsilon) pull = neg_mul_add(epsilon[i], other(0), pull);
    if (of_q) {
      row->q = neg_mul_add(h, pull, row->q);
    } else {
      row->p = mul_add(h, pull, row->p);
    }
  }
};

/// Shear s takes the Count rows from -s on. They pass through registers. The rows from -Depth to 0
/// come in as `front`, and the next such rows go out so.
template <int Depth, bool FirstOfQ, int Count, class AnyTables>
DDNLS_INLINE void advance_shears(Site* rows, const AnyTables& tables, const Number (&h)[Depth],
                                 Site (&front)[Depth + 1]) {
  Site held[Depth + Count + 1];
  DDNLS_UNROLL
  for (int i = 0; i <= Depth; ++i) held[i] = {front[i].q, front[i].p};
  DDNLS_UNROLL
  for (int row = 0; row < Count; ++row) {
    Site* const at = held + Depth + row;
    // The component that the first shear moves is not needed before.
    (FirstOfQ ? at[0].q : at[0].p) = FirstOfQ ? rows[row].q : rows[row].p;
    (FirstOfQ ? at[1].p : at[1].q) = FirstOfQ ? rows[row + 1].p : rows[row + 1].q;
    DDNLS_UNROLL
    for (int s = 0; s < Depth; ++s) {
      const bool of_q = (s % 2 == 0) == FirstOfQ;
      tables.shear_row(of_q, at - s, row - s, h[s]);
      // Each component is stored once, after the last shear that changes it.
      if (s + 2 >= Depth) (of_q ? rows[row - s].q : rows[row - s].p) = of_q ? at[-s].q : at[-s].p;
    }
  }
  held[Depth + Count] = {FirstOfQ ? splat(0) : held[Depth + Count].q,
                         FirstOfQ ? held[Depth + Count].p : splat(0)};
  DDNLS_UNROLL
  for (int i = 0; i <= Depth; ++i) front[i] = {held[Count + i].q, held[Count + i].p};
}

template <int Depth, bool FirstOfQ, class AnyTables>
HWY_NOINLINE void shear_pass(const Real* times, const Seams& seams, AnyTables tables, Site* rows) {
  static_assert(Depth <= deepest_pass);
  fill_ghosts(seams, rows, Depth);
  Number h[Depth];
  DDNLS_UNROLL
  for (int s = 0; s < Depth; ++s) h[s] = splat(times[s]);
  // Each shear gets ahead of the next, and does the ghost rows that the next will read.
  DDNLS_UNROLL
  for (int s = 0; s + 1 < Depth; ++s) {
    DDNLS_UNROLL
    for (int i = s + 1 - Depth; i < Depth - 1 - s; ++i)
      tables.shear_row((s % 2 == 0) == FirstOfQ, rows + i, i, h[s]);
  }
  const Site* const end = rows + seams.rows + (Depth - 1);
  rows += Depth - 1;
  tables.move(Depth - 1);
  Site front[Depth + 1];
  DDNLS_UNROLL
  for (int i = 0; i <= Depth; ++i) front[i] = {rows[i - Depth].q, rows[i - Depth].p};
  for (; rows + AnyTables::group <= end; rows += AnyTables::group, tables.move(AnyTables::group))
    advance_shears<Depth, FirstOfQ, AnyTables::group>(rows, tables, h, front);
  for (; rows < end; ++rows, tables.move(1))
    advance_shears<Depth, FirstOfQ, 1>(rows, tables, h, front);
}

/// Passes of Q P. An odd number begins with Q P Q, and goes on with P Q.
template <class AnyTables>
DDNLS_INLINE void shear_rows(const Hop& hop, const Seams& seams, const AnyTables& tables,
                             Site* rows) {
  if (hop.band % 2 == 0) {
    for (int done = 0; done < hop.band; done += 2)
      shear_pass<2, true>(hop.c + done, seams, tables, rows);
    return;
  }
  shear_pass<3, true>(hop.c, seams, tables, rows);
  for (int done = 3; done < hop.band; done += 2)
    shear_pass<2, false>(hop.c + done, seams, tables, rows);
}
