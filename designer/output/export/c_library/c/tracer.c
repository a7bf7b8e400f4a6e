/* ---- Tracing a recoded symbol back through the relays, to its terms over the messages. ----- */

/* One stage of the leg. Its `weights` say how much of each of its inputs the traced symbol holds,
 * by age and then place. Each combination is laid out in the same way, in `spread`. */
typedef struct {
    size_t ages; /* how many its weights have */
    uint8_t *weights;
    uint8_t *spread;
    size_t spread_bytes; /* of one combination */
    size_t *backs; /* for each age, one more: the packets that the stage has sent since that slot */
} Level;

typedef struct {
    const Field *field;
    const Stage *leg, *last;
    Level *levels;
    int64_t now;           /* the slot that `backs` are for */
    const uint8_t *packet; /* whose header is being followed */
    const uint8_t **sources;
    Element *factors;
} Tracer;

static void set_up_level(Level *level, Memory *memory, const Field *field, const Stage *stage)
{
    Element **factors = new_factors(memory, field, stage);
    size_t weights = level->ages * stage->inputs;

    level->spread_bytes = coefficient_bytes(((size_t)stage->reach + 1) * stage->inputs);
    level->spread = reserve(memory, stage->combination_count, level->spread_bytes);
    /* A combination's padding may run a vector past the last weight. */
    level->weights = reserve(memory, coefficient_bytes(weights) + VECTOR_BYTES, 1);
    level->backs = reserve(memory, level->ages + 1, sizeof *level->backs);
    for (size_t number = 0; number < stage->combination_count && !memory->failed; number++) {
        const Combination *combination = &stage->combinations[number];
        const Element *factor = factors[number];

        for (size_t i = 0; i < combination->ages->count; i++) {
            size_t age = combination->ages->items[i];
            size_t first = age * stage->inputs + first_place(combination, i);
            for (size_t offset = 0; offset < span_of(stage, combination); offset++)
                add_coefficient(level->spread + number * level->spread_bytes, first + offset,
                                *factor++);
        }
    }
}

static void set_up_tracer(Tracer *tracer, Memory *memory, const Field *field, const Stage *last)
{
    size_t ages = 1, outputs = 0;

    tracer->field = field;
    tracer->leg = last - last->depth;
    tracer->last = last;
    tracer->now = -1;
    tracer->levels = reserve(memory, (size_t)last->depth + 1, sizeof *tracer->levels);
    for (size_t depth = (size_t)last->depth + 1; depth-- > 0 && !memory->failed;) {
        ages += tracer->leg[depth].reach;
        outputs = larger(outputs, tracer->leg[depth].outputs);
        tracer->levels[depth].ages = ages;
        set_up_level(&tracer->levels[depth], memory, field, &tracer->leg[depth]);
    }
    tracer->sources = reserve(memory, outputs, sizeof *tracer->sources);
    tracer->factors = reserve(memory, outputs, sizeof *tracer->factors);
}

/* Whether the header says that a packet of an earlier stage arrived. `later` counts the packets
 * that the stage has sent since. */
static int arrived(const Tracer *tracer, const uint8_t *packet, size_t depth, size_t later)
{
    size_t end = header_start(tracer->last) + arrival_bits(tracer->last, depth + 1);
    return (int)get_bit(packet, end - 1 - later);
}

/* Whether the last stage sent the message of slot `now` as it is. */
static int sent_uncoded(const Tracer *tracer, int64_t now, const uint8_t *packet)
{
    for (size_t depth = 0; depth < tracer->last->depth; depth++) {
        Slot slot = slot_of(&tracer->leg[depth], now);
        if (!arrived(tracer, packet, depth, slot.packets - 1 - packet_of(slot.own_place)))
            return 0;
    }
    return 1;
}

static void count_packets_back(Tracer *tracer, int64_t now)
{
    tracer->now = now;
    for (size_t depth = 0; depth < tracer->last->depth; depth++) {
        size_t *backs = tracer->levels[depth].backs;
        for (size_t age = 0; age < tracer->levels[depth + 1].ages; age++)
            backs[age + 1] = backs[age] + slot_of(&tracer->leg[depth], now - (int64_t)age).packets;
    }
}

/* Whether the symbol at `place`, sent `age` slots ago by an earlier stage, reached the next. */
static int reached_next(const Tracer *tracer, size_t depth, size_t age, size_t place)
{
    size_t later = tracer->levels[depth].backs[age + 1] - 1 - packet_of(place);
    return arrived(tracer, tracer->packet, depth, later);
}

/* Whether the message of `age` slots ago reached this stage as it is. */
static int had_message(const Tracer *tracer, size_t depth, size_t age)
{
    for (size_t earlier = 0; earlier < depth; earlier++) {
        Slot slot = slot_of(&tracer->leg[earlier], tracer->now - (int64_t)age);
        if (!reached_next(tracer, earlier, age, slot.own_place))
            return 0;
    }
    return 1;
}

/* Turns the weights of what a stage sent `age` slots ago into weights of its inputs, or of the
 * message where it sent that. */
static void trace_slot(Tracer *tracer, size_t depth, size_t age)
{
    const Stage *stage = &tracer->leg[depth];
    const Level *level = &tracer->levels[depth];
    const uint8_t *sent = tracer->levels[depth + 1].weights;
    uint8_t *target = level->weights + age * stage->inputs * COEFFICIENT_BYTES;
    Slot slot = slot_of(stage, tracer->now - (int64_t)age);
    int uncoded = had_message(tracer, depth, age);
    size_t count = 0;

    if (!SEPARATE_PACKETS && !reached_next(tracer, depth, age, 0))
        return;
    for (size_t place = 0; place < slot.symbols; place++) {
        Element weight = coefficient_at(sent, age * stage->outputs + place);

        if (!weight || (SEPARATE_PACKETS && !reached_next(tracer, depth, age, place)))
            continue;
        if (uncoded && is_own_place(&slot, place)) {
            size_t symbol = age * MESSAGE_SYMBOLS + place - slot.own_place;
            add_coefficient(tracer->levels[0].weights, symbol, weight);
        } else {
            tracer->sources[count] = level->spread + slot.combinations[place] * level->spread_bytes;
            tracer->factors[count++] = weight;
        }
    }
    if (count)
        combine(tracer->field, &target, 1, tracer->sources, count, tracer->factors,
                level->spread_bytes);
}

/* The weights of the message symbols, by age and place, in one combination of the last stage. */
static const uint8_t *trace(Tracer *tracer, int64_t now, const uint8_t *packet, size_t combination)
{
    Level *top = &tracer->levels[tracer->last->depth];

    if (tracer->now != now)
        count_packets_back(tracer, now);
    tracer->packet = packet;
    memcpy(top->weights, top->spread + combination * top->spread_bytes, top->spread_bytes);
    for (size_t depth = 0; depth < tracer->last->depth; depth++) {
        Level *level = &tracer->levels[depth];
        memset(level->weights, 0, coefficient_bytes(level->ages * tracer->leg[depth].inputs));
    }
    for (size_t depth = tracer->last->depth; depth-- > 0;)
        for (size_t age = 0; age < tracer->levels[depth + 1].ages; age++)
            trace_slot(tracer, depth, age);
    return tracer->levels[0].weights;
}
