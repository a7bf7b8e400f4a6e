/* ---- Solving for the messages, by elimination in reduced row-echelon form. ----------------- */

/* Each symbol of the latest messages has a cell, and is in one of three states:
 *     KNOWN   the cell holds the symbol.
 *     PIVOT   the cell holds the symbol plus a sum of younger FREE ones, which its row lists.
 *     FREE    nothing is known. It has a column in the rows once some equation has held it.
 * Only FREE symbols have columns, so the work follows the erasures and not the window. */
typedef enum { KNOWN, PIVOT, FREE } State;

#define NONE SIZE_MAX

typedef struct {
    State state;
    size_t index; /* PIVOT: its row. FREE: its column, or NONE */
    uint64_t serial; /* greater for younger symbols */
} Cell;

/* A received symbol is the sum of some terms. */
typedef struct {
    size_t cell;
    Element factor;
} Term;

typedef struct {
    uint8_t *coefficients; /* by column */
    size_t cell;           /* of its pivot */
} Row;

typedef struct {
    const Field *field;
    size_t reach; /* the age of the oldest message that an equation can hold */
    Ring ring;
    Cell *cells;     /* by slot of the ring and place */
    uint8_t *values; /* a symbol for each cell */
    uint64_t serials;
    size_t unsolved; /* FREE symbols within reach */

    size_t *columns; /* the cell of each, or NONE. An unused column is zero in every row */
    size_t column_count;
    Row *rows; /* those in use come first; the others are zero */
    size_t row_count;

    uint8_t *equation;       /* scratch: coefficients by column, */
    const uint8_t **sources; /* the symbols of a sum, */
    uint8_t **targets;       /* those that a new pivot is taken out of, */
    Element *factors;        /* and the factors of either */
} Solver;

/* It keeps the messages up to age `keep`. `terms` is the most in an equation. */
static void set_up_solver(Solver *solver, Memory *memory, const Field *field, size_t reach,
                          size_t keep, size_t terms)
{
    size_t slots = larger(reach, keep) + 1, cells = slots * MESSAGE_SYMBOLS;
    /* A decoder that peels passes on only equations with one unknown. */
    size_t columns = PEELING ? 1 : (reach + 1) * MESSAGE_SYMBOLS, rows = PEELING ? 1 : cells;
    uint8_t *coefficients = reserve(memory, rows, coefficient_bytes(columns));

    solver->field = field;
    solver->reach = reach;
    solver->ring.slots = slots;
    solver->cells = reserve(memory, cells, sizeof *solver->cells); /* KNOWN zeros, before slot 0 */
    solver->values = reserve(memory, cells, SYMBOL_STRIDE);
    solver->columns = reserve(memory, columns, sizeof *solver->columns);
    solver->rows = reserve(memory, rows, sizeof *solver->rows);
    solver->equation = reserve(memory, coefficient_bytes(columns), 1);
    solver->sources = reserve(memory, terms + 1, sizeof *solver->sources);
    solver->targets = reserve(memory, rows, sizeof *solver->targets);
    solver->factors = reserve(memory, larger(terms + 1, rows), sizeof *solver->factors);
    for (size_t row = 0; row < rows && !memory->failed; row++)
        solver->rows[row].coefficients = coefficients + row * coefficient_bytes(columns);
}

static size_t cell_at(const Solver *solver, size_t age, size_t place)
{
    return ring_index(&solver->ring, age) * MESSAGE_SYMBOLS + place;
}

static uint8_t *value_of(const Solver *solver, size_t cell)
{
    return solver->values + cell * SYMBOL_STRIDE;
}

static int is_zero(const uint8_t *bytes, size_t count)
{
    uint8_t any = 0;
    for (size_t at = 0; at < count; at += VECTOR_BYTES)
        for (size_t i = 0; i < VECTOR_BYTES; i++)
            any |= bytes[at + i];
    return !any;
}

/* The column of a FREE symbol. A new one is the lowest that is unused, which keeps rows short. */
static size_t column_for(Solver *solver, size_t cell)
{
    size_t column = solver->cells[cell].index;

    if (column != NONE)
        return column;
    column = 0;
    while (column < solver->column_count && solver->columns[column] != NONE)
        column++;
    solver->column_count = larger(solver->column_count, column + 1);
    solver->columns[column] = cell;
    return solver->cells[cell].index = column;
}

static void remove_column(Solver *solver, size_t column)
{
    solver->cells[solver->columns[column]].index = NONE;
    solver->columns[column] = NONE;
    while (solver->column_count && solver->columns[solver->column_count - 1] == NONE)
        solver->column_count--;
}

/* Leaves the row's pivot in this `state`. The last row takes its place. */
static void remove_row(Solver *solver, size_t index, State state)
{
    Row removed = solver->rows[index], last = solver->rows[--solver->row_count];

    memset(removed.coefficients, 0, coefficient_bytes(solver->column_count));
    solver->rows[index] = last;
    solver->cells[last.cell].index = index;
    solver->rows[solver->row_count] = removed;
    solver->cells[removed.cell].state = state;
    solver->cells[removed.cell].index = NONE;
}

/* No later equation holds this FREE symbol, so neither it nor a row with it can ever be solved. */
static void give_up(Solver *solver, size_t cell)
{
    size_t column = solver->cells[cell].index;

    if (column == NONE)
        return;
    for (size_t row = solver->row_count; row-- > 0;)
        if (coefficient_at(solver->rows[row].coefficients, column))
            remove_row(solver, row, FREE);
    remove_column(solver, column);
}

/* Moves on by a slot, whose message is FREE. */
static void add_message(Solver *solver)
{
    size_t leaving = cell_at(solver, solver->reach, 0);

    /* Oldest first, since giving a symbol up can make only older ones FREE. */
    for (size_t cell = leaving; cell < leaving + MESSAGE_SYMBOLS; cell++) {
        if (solver->cells[cell].state == FREE) {
            give_up(solver, cell);
            solver->unsolved--;
        }
    }
    advance_ring(&solver->ring);
    for (size_t place = 0; place < MESSAGE_SYMBOLS; place++) {
        Cell *cell = &solver->cells[cell_at(solver, 0, place)];
        if (cell->state == PIVOT)
            remove_row(solver, cell->index, FREE);
        cell->state = FREE;
        cell->index = NONE;
        cell->serial = solver->serials++;
    }
    solver->unsolved += MESSAGE_SYMBOLS;
}

/* The rows of the newest message, for a caller that has it before any equation of its slot. */
static uint8_t *known_message(Solver *solver)
{
    size_t first = cell_at(solver, 0, 0);

    for (size_t cell = first; cell < first + MESSAGE_SYMBOLS; cell++)
        solver->cells[cell].state = KNOWN;
    solver->unsolved -= MESSAGE_SYMBOLS;
    return value_of(solver, first);
}

static int is_solved(const Solver *solver, size_t age)
{
    size_t first = cell_at(solver, age, 0);

    for (size_t cell = first; cell < first + MESSAGE_SYMBOLS; cell++)
        if (solver->cells[cell].state != KNOWN)
            return 0;
    return 1;
}

/* Writes the terms over FREE symbols alone, as `equation`. The cells that this substitutes go
 * into `sources` and `factors`, and their number is returned. */
static size_t reduce(Solver *solver, const Term *terms, size_t count)
{
    size_t substituted = 0;

    for (const Term *term = terms; term < terms + count; term++) {
        const Cell *cell = &solver->cells[term->cell];
        if (cell->state == FREE) {
            add_coefficient(solver->equation, column_for(solver, term->cell), term->factor);
            continue;
        }
        if (cell->state == PIVOT)
            multiply_add(solver->field, solver->equation, solver->rows[cell->index].coefficients,
                         term->factor, coefficient_bytes(solver->column_count));
        solver->sources[substituted] = value_of(solver, term->cell);
        solver->factors[substituted++] = term->factor;
    }
    return substituted;
}

/* The column of the oldest symbol in `equation`, or NONE. */
static size_t oldest_column(const Solver *solver)
{
    size_t oldest = NONE;
    uint64_t serial = UINT64_MAX;

    for (size_t column = 0; column < solver->column_count; column++) {
        if (coefficient_at(solver->equation, column)
            && solver->cells[solver->columns[column]].serial < serial) {
            oldest = column;
            serial = solver->cells[solver->columns[column]].serial;
        }
    }
    return oldest;
}

/* Takes in that `symbol` is the sum of these terms. */
static void add_equation(Solver *solver, const Term *terms, size_t count, const uint8_t *symbol)
{
    const Field *field = solver->field;

    /* 1. Coefficients first: an equation that says nothing new costs no work on symbols. */
    size_t sources = reduce(solver, terms, count), column = oldest_column(solver);
    if (column == NONE)
        return;

    /* 2. Its oldest symbol is the pivot. Divide by that one's coefficient. */
    size_t pivot = solver->columns[column], bytes = coefficient_bytes(solver->column_count);
    Element scale = inverse(field, coefficient_at(solver->equation, column));
    Row *row = &solver->rows[solver->row_count];
    multiply_add(field, row->coefficients, solver->equation, scale, bytes);
    memset(solver->equation, 0, bytes);

    /* 3. value = scale * (symbol - all that was substituted) */
    uint8_t *value = value_of(solver, pivot);
    solver->sources[sources] = symbol;
    solver->factors[sources++] = 1;
    for (size_t source = 0; source < sources; source++)
        solver->factors[source] = product(field, solver->factors[source], scale);
    memset(value, 0, SYMBOL_STRIDE);
    combine(field, &value, 1, solver->sources, sources, solver->factors, SYMBOL_STRIDE);

    /* 4. Take the pivot out of every other row. */
    size_t targets = 0;
    for (Row *other = solver->rows; other < row; other++) {
        Element factor = coefficient_at(other->coefficients, column);
        if (factor) {
            multiply_add(field, other->coefficients, row->coefficients, factor, bytes);
            solver->targets[targets] = value_of(solver, other->cell);
            solver->factors[targets++] = factor;
        }
    }
    solver->sources[0] = value;
    combine(field, solver->targets, targets, solver->sources, 1, solver->factors, SYMBOL_STRIDE);

    /* 5. The pivot trades its column for the row. */
    add_coefficient(row->coefficients, column, 1);
    remove_column(solver, column);
    row->cell = pivot;
    solver->cells[pivot].state = PIVOT;
    solver->cells[pivot].index = solver->row_count++;
    solver->unsolved--;

    /* 6. An empty row is solved. If the new one is not empty, it may still have emptied others. */
    for (size_t index = solver->row_count; index-- > 0;)
        if (is_zero(solver->rows[index].coefficients, bytes))
            remove_row(solver, index, KNOWN);
}
