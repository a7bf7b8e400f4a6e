/* ---- Handing a stream's messages on to the program: each once, at once or in order. -------- */

typedef enum { UNKNOWN, SETTLED, HELD } Fate;

typedef struct {
    Common *common;
    int64_t next, end;  /* every slot before `next` is settled, and none from `end` on is known */
    uint8_t *fates;     /* by slot, modulo DELIVERY_SLOTS, like the next two */
    Time *waits_until;
    uint8_t *messages;
    Time due;           /* no later than the first of those waits ends */
} Delivery;

static void set_up_delivery(Delivery *delivery, Common *common)
{
    size_t held = common->options.in_order ? DELIVERY_SLOTS : 0;

    delivery->common = common;
    delivery->fates = reserve(&common->memory, DELIVERY_SLOTS, 1);
    delivery->waits_until = reserve(&common->memory, held, sizeof(Time));
    delivery->messages = reserve(&common->memory, held, FRAMED_BYTES);
    delivery->due = NEVER;
}

static void deliver(Delivery *delivery, const uint8_t *message)
{
    size_t length;

    if (message[0] >> 6 == EMPTY)
        return;
    message = unpack_message(message, &length);
    delivery->common->counts.delivered++;
    send_onward(delivery->common, message, length);
}

/* No message before slot `end` will become known any more. Then on, past all that are known. */
static void give_up_before(Delivery *delivery, int64_t end)
{
    for (; delivery->next < delivery->end; delivery->next++) {
        size_t at = (size_t)(delivery->next % DELIVERY_SLOTS);

        if (delivery->fates[at] == UNKNOWN && delivery->next >= end)
            return;
        delivery->common->counts.lost += delivery->fates[at] == UNKNOWN;
        if (delivery->fates[at] == HELD)
            deliver(delivery, delivery->messages + at * FRAMED_BYTES);
        delivery->fates[at] = UNKNOWN;
    }
    if (end > delivery->next) {
        delivery->common->counts.lost += (uint64_t)(end - delivery->next);
        delivery->next = delivery->end = end;
    }
    delivery->due = NEVER;
}

/* A new stream. An earlier run of this node may have had the slots before `first`. */
static void begin_delivery(Delivery *delivery, int64_t first)
{
    give_up_before(delivery, delivery->end);
    delivery->next = delivery->end = first;
}

static int is_awaited(const Delivery *delivery, int64_t slot)
{
    return slot >= delivery->end
           || (slot >= delivery->next && delivery->fates[slot % DELIVERY_SLOTS] == UNKNOWN);
}

/* Those before it are worth waiting for `until` then. */
static void add_known(Delivery *delivery, int64_t slot, const uint8_t *message, Time until)
{
    size_t at = (size_t)(slot % DELIVERY_SLOTS);

    if (!is_awaited(delivery, slot))
        return;
    give_up_before(delivery, slot + 1 - DELIVERY_SLOTS);
    delivery->end = later(delivery->end, slot + 1);
    if (delivery->common->options.in_order && slot > delivery->next && message[0] >> 6 != EMPTY) {
        memcpy(delivery->messages + at * FRAMED_BYTES, message, FRAMED_BYTES);
        delivery->fates[at] = HELD;
        delivery->waits_until[at] = until;
        delivery->due = earlier(delivery->due, until);
        return;
    }
    delivery->fates[at] = SETTLED;
    deliver(delivery, message);
    give_up_before(delivery, 0);
}

/* Delivers what has waited long enough, and returns when the next wait ends. */
static Time deliver_due(Delivery *delivery, Time now)
{
    int64_t slot = delivery->end;
    Time due = NEVER;

    if (delivery->due > now)
        return delivery->due;
    while (--slot > delivery->next) {
        size_t at = (size_t)(slot % DELIVERY_SLOTS);

        if (delivery->fates[at] == HELD && delivery->waits_until[at] <= now)
            give_up_before(delivery, slot);
        else if (delivery->fates[at] == HELD)
            due = earlier(due, delivery->waits_until[at]);
    }
    return delivery->due = due;
}

static void drop_deliveries(Delivery *delivery)
{
    for (int64_t slot = delivery->next; slot < delivery->end; slot++)
        delivery->fates[slot % DELIVERY_SLOTS] = SETTLED;
    give_up_before(delivery, delivery->end);
}
