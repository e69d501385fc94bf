//: BUG_SHOWS NO_BUG OTHER_ERROR CANNOT_RUN
enum { NO_BUG = 0, BUG_SHOWS = 1, OTHER_ERROR = 2, CANNOT_RUN = 125 };

//: stage failures
static const char *volatile stage = "start-up";
static int failures;

//: finish
__attribute__((noreturn, format(printf, 2, 3))) static void finish(int status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    puts("");
    _exit(status);
}

//: REQUIRE
#define REQUIRE(condition, ...) \
    do { if (!(condition)) finish(CANNOT_RUN, "Cannot run on this device: " __VA_ARGS__); } while (0)

//: CHECK check_result
#define CHECK(...) check_result((__VA_ARGS__), #__VA_ARGS__)
static void check_result(VkResult result, const char *call)
{
    int name = (int)strcspn(call, "(");
    alarm(TIMEOUT_SECONDS);
    if (result == VK_ERROR_DEVICE_LOST)
        finish(BUG_SHOWS, "FAIL: %.*s returned VK_ERROR_DEVICE_LOST during %s", name, call, stage);
    REQUIRE(result != VK_ERROR_OUT_OF_HOST_MEMORY && result != VK_ERROR_OUT_OF_DEVICE_MEMORY,
            "%.*s ran out of memory", name, call);
    if (result < 0)
        finish(OTHER_ERROR, "%.*s returned %d during %s", name, call, result, stage);
}

//: watch_for_crash
static const struct { int number; const char *name; } signals[] = {
    {SIGSEGV, "SIGSEGV"}, {SIGBUS, "SIGBUS"}, {SIGILL, "SIGILL"}, {SIGFPE, "SIGFPE"},
    {SIGABRT, "SIGABRT"}, {SIGTRAP, "SIGTRAP"}, {SIGALRM, "timeout"},
};

static void on_death(int number)
{
    const char *words[] = {number == SIGALRM ? "FAIL: hung" : "FAIL: crashed", " during ", stage, " (", "exit", ")\n"};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
        if (signals[i].number == number)
            words[4] = signals[i].name;
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (write(STDOUT_FILENO, words[i], strlen(words[i])) < 0)
            break;
    _exit(BUG_SHOWS);
}

/* The program itself ends with _exit, so this is the driver giving up. */
static void on_exit_call(void)
{
    on_death(0);
}

static void watch_for_crash(void)
{
    static char spare_stack[1 << 16];
    sigaltstack(&(stack_t){.ss_sp = spare_stack, .ss_size = sizeof spare_stack}, NULL);
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
        sigaction(signals[i].number, &(struct sigaction){.sa_handler = on_death, .sa_flags = SA_ONSTACK}, NULL);
    atexit(on_exit_call);
    alarm(60 + TIMEOUT_SECONDS); /* Loading a driver can be slow. */
}

//: reserve
static void *reserve(size_t size)
{
    void *bytes = calloc(size + 1, 1);
    REQUIRE(bytes, "the host is out of memory");
    return bytes;
}

//: bits_of_float
static uint32_t bits_of_float(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}
