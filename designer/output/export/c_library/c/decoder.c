/* ---- The end of a leg: packets in, messages out. ------------------------------------------- */

/* A repair that a decoder which peels cannot use yet. */
typedef struct {
    int64_t sent;
    size_t combination;
    uint8_t *symbol;
} Waiting;

typedef struct {
    const Stage *stage; /* the last of the leg */
    int64_t now;        /* the slot last received */
    Solver solver;
    uint8_t *lost; /* by slot of the solver's ring: marked by a relay, or not solved in time */

    Element **factors; /* if the leg has one stage */
    Tracer tracer;     /* if it has more */
    Term *terms;
    uint8_t *symbol; /* the one being taken in */

    Waiting *waiting;
    size_t waiting_count;
} Decoder;

/* The age of the oldest message that the decoder can be given an equation about. */
static size_t reach_of_leg(const Stage *last)
{
    size_t reach = 0;

    for (const Stage *stage = last - last->depth; stage < last + 1; stage++)
        reach += stage->reach;
    if (!PEELING)
        return reach;
    if (!peeling_memory->count)
        return reach + last->wait;
    for (size_t phase = 0; phase < peeling_memory->count; phase++)
        reach = larger(reach, peeling_memory->items[phase]);
    return reach;
}

/* Moves on to the next slot, with nothing received yet. */
static void begin_receiving(Decoder *decoder)
{
    Solver *solver = &decoder->solver;

    add_message(solver);
    decoder->lost[solver->ring.newest] = 0;
    if (++decoder->now < 0)
        known_message(solver); /* and zero, as nothing has been written yet */
}

/* After this the message that is due is lost or not for good, whatever arrives later. */
static void end_receiving(Decoder *decoder)
{
    size_t wait = decoder->stage->wait;

    if (!is_solved(&decoder->solver, wait))
        decoder->lost[ring_index(&decoder->solver.ring, wait)] = 1;
}

/* To start late is to have had every earlier packet erased. */
static void join_at(Decoder *decoder, uint64_t first_slot)
{
    size_t missed = decoder->solver.ring.slots;

    if (first_slot < missed)
        missed = (size_t)first_slot;
    decoder->now = (int64_t)(first_slot - missed - decoder->stage->start) - 1;
    while (missed-- > 0) {
        begin_receiving(decoder);
        end_receiving(decoder);
    }
}

/* Messages can be asked for up to age `keep`, which is at least the leg's wait. */
static void set_up_decoder(Decoder *decoder, Memory *memory, const Field *field, const Stage *stage,
                           size_t keep, uint64_t first_slot)
{
    size_t reach = reach_of_leg(stage);
    size_t terms = stage->depth ? (reach + 1) * MESSAGE_SYMBOLS : most_terms(stage);
    size_t waiting = 0;
    uint8_t *symbols;

    decoder->stage = stage;
    set_up_solver(&decoder->solver, memory, field, reach, keep, terms);
    decoder->lost = reserve(memory, decoder->solver.ring.slots, 1);
    if (stage->depth)
        set_up_tracer(&decoder->tracer, memory, field, stage);
    else
        decoder->factors = new_factors(memory, field, stage);
    decoder->terms = reserve(memory, terms, sizeof *decoder->terms);
    decoder->symbol = reserve(memory, 1, SYMBOL_STRIDE);

    if (PEELING) { /* room for the repairs of all the periods that its memory can touch */
        size_t period = stage->own_places->count;
        waiting = (reach / period + 1) * (stage->firsts->items[period] - period);
    }
    decoder->waiting = reserve(memory, waiting, sizeof *decoder->waiting);
    symbols = reserve(memory, waiting, SYMBOL_STRIDE);
    if (memory->failed)
        return;
    for (size_t index = 0; index < waiting; index++)
        decoder->waiting[index].symbol = symbols + index * SYMBOL_STRIDE;
    join_at(decoder, first_slot);
}

/* Fills `terms` for a combination that a leg's only stage sent `ago` slots ago. */
static size_t direct_terms(Decoder *decoder, size_t number, size_t ago)
{
    const Combination *combination = &decoder->stage->combinations[number];
    size_t span = span_of(decoder->stage, combination), count = 0;

    for (size_t i = 0; i < combination->ages->count; i++) {
        size_t age = ago + combination->ages->items[i];
        size_t first = cell_at(&decoder->solver, age, first_place(combination, i));

        for (size_t offset = 0; offset < span; offset++, count++) {
            decoder->terms[count].cell = first + offset;
            decoder->terms[count].factor = decoder->factors[number][count];
        }
    }
    return count;
}

/* Fills `terms` for a combination that a relay made, from the header of its packet. */
static size_t traced_terms(Decoder *decoder, size_t number, const uint8_t *packet)
{
    const uint8_t *weights = trace(&decoder->tracer, decoder->now, packet, number);
    size_t count = 0;

    for (size_t age = 0; age <= decoder->solver.reach; age++) {
        size_t first = cell_at(&decoder->solver, age, 0);
        for (size_t place = 0; place < MESSAGE_SYMBOLS; place++) {
            Element weight = coefficient_at(weights, age * MESSAGE_SYMBOLS + place);
            if (weight) {
                decoder->terms[count].cell = first + place;
                decoder->terms[count++].factor = weight;
            }
        }
    }
    return count;
}

/* Uses a waiting repair if it lacks just one message. Returns 0 if it has to wait on. */
static int settle(Decoder *decoder, const Waiting *repair)
{
    size_t ago = (size_t)(decoder->now - repair->sent), count, unknown = 0;
    size_t memory = decoder->solver.reach, period = peeling_memory->count;

    if (period) {
        int64_t phase = decoder->now % (int64_t)period;
        memory = peeling_memory->items[phase < 0 ? phase + (int64_t)period : phase];
    }
    if (ago + decoder->stage->combinations[repair->combination].reach > memory)
        return 1;
    count = direct_terms(decoder, repair->combination, ago);
    for (size_t term = 0; term < count; term++)
        unknown += decoder->solver.cells[decoder->terms[term].cell].state != KNOWN;
    if (unknown == 1)
        add_equation(&decoder->solver, decoder->terms, count, repair->symbol);
    return unknown <= 1;
}

/* Goes over the waiting repairs until none of them solves another message. */
static void peel(Decoder *decoder)
{
    size_t unsolved;

    do {
        unsolved = decoder->solver.unsolved;
        for (size_t index = decoder->waiting_count; index-- > 0;) {
            Waiting repair = decoder->waiting[index];
            if (settle(decoder, &repair)) {
                decoder->waiting[index] = decoder->waiting[--decoder->waiting_count];
                decoder->waiting[decoder->waiting_count] = repair;
            }
        }
    } while (decoder->solver.unsolved < unsolved);
}

/* Takes in the combinations of one packet. The message's places hold some too, unless `uncoded`. */
static void take_repairs(Decoder *decoder, const Slot *slot, size_t index, const uint8_t *packet,
                         int uncoded)
{
    const Stage *stage = decoder->stage;
    size_t symbols = symbols_in_packet(stage);

    for (size_t symbol = 0; symbol < symbols && decoder->solver.unsolved; symbol++) {
        size_t number = slot->combinations[index + symbol], count;

        if (uncoded && is_own_place(slot, index + symbol))
            continue;
        if (PEELING) {
            Waiting *repair = &decoder->waiting[decoder->waiting_count++];
            repair->sent = decoder->now;
            repair->combination = number;
            unpack_symbols(repair->symbol, packet, symbol, 1);
            continue;
        }
        count = stage->depth ? traced_terms(decoder, number, packet)
                             : direct_terms(decoder, number, 0);
        unpack_symbols(decoder->symbol, packet, symbol, 1);
        add_equation(&decoder->solver, decoder->terms, count, decoder->symbol);
    }
}

/* Notes the messages that the relay before has marked as lost. */
static void take_marks(Decoder *decoder, const List *ages, const uint8_t *packet)
{
    const Stage *stage = decoder->stage;

    for (size_t bit = 0; bit < ages->count; bit++)
        if (ages->items[bit] <= stage->wait && get_bit(packet, header_start(stage) + bit))
            decoder->lost[ring_index(&decoder->solver.ring, ages->items[bit])] = 1;
}

static void decode(Decoder *decoder, const streamcode_packet *received)
{
    const Stage *stage = decoder->stage;
    Slot slot = slot_of(stage, decoder->now + 1);
    const uint8_t *own = usable(stage, &slot, received, packet_of(slot.own_place));
    int uncoded;

    /* The message first, wherever it is in the slot: most often that leaves nothing to solve. */
    begin_receiving(decoder);
    uncoded = !stage->depth || (own && sent_uncoded(&decoder->tracer, decoder->now, own));
    if (own && uncoded && decoder->now >= 0) {
        size_t first = SEPARATE_PACKETS ? 0 : slot.own_place;
        unpack_symbols(known_message(&decoder->solver), own, first, MESSAGE_SYMBOLS);
    }

    if (PEELING)
        peel(decoder); /* drops the repairs that have grown too old, which makes room */
    for (size_t index = 0; index < slot.packets; index++) {
        const uint8_t *packet = usable(stage, &slot, received, index);
        if (!packet)
            continue;
        if (stage->mark_bits && received[index].length == packet_length(stage, 0))
            take_marks(decoder, slot.held_ages[index], packet);
        take_repairs(decoder, &slot, index, packet, uncoded);
    }
    if (PEELING)
        peel(decoder);
    end_receiving(decoder);
}

/* The rows of the message of `age` slots ago, or NULL if it is lost or not solved yet. */
static const uint8_t *decoded(const Decoder *decoder, size_t age)
{
    const Solver *solver = &decoder->solver;

    if (decoder->lost[ring_index(&solver->ring, age)] || !is_solved(solver, age))
        return NULL;
    return value_of(solver, cell_at(solver, age, 0));
}
