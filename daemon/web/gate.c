#include "web/gate.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <netdb.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "core/text.h"
#include "ports/ports.h"

enum host_kind {
    HOST_NAME,
    HOST_LOOPBACK,
    HOST_NUMBER, /* any other address */
};

struct host {
    char text[NI_MAXHOST];
};

/* HOST, of HOST[:PORT] or [HOST][:PORT]. */
static struct host host_of(const char *address)
{
    struct host host;
    struct text text = TEXT_IN(host.text);
    bool bracketed = *address == '[';

    address += bracketed;
    text_add(&text, "%.*s", (int)strcspn(address, bracketed ? "]" : ":"), address);
    return host;
}

static enum host_kind kind_of(const struct host *host)
{
    struct in_addr v4;
    struct in6_addr v6;

    if (inet_pton(AF_INET, host->text, &v4) == 1)
        return ntohl(v4.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET ? HOST_LOOPBACK : HOST_NUMBER;
    if (inet_pton(AF_INET6, host->text, &v6) == 1)
        return IN6_IS_ADDR_LOOPBACK(&v6) ? HOST_LOOPBACK : HOST_NUMBER;
    return strcasecmp(host->text, "localhost") == 0 ? HOST_LOOPBACK : HOST_NAME;
}

static bool is_on_loopback(int fd)
{
    struct sockaddr_storage name = {0};
    socklen_t size = sizeof name;
    char buffer[ADDRESS_SIZE];
    struct text bound = TEXT_IN(buffer);

    getsockname(fd, (struct sockaddr *)&name, &size);
    address_format((struct sockaddr *)&name, size, &bound);
    struct host host = host_of(buffer);
    return kind_of(&host) == HOST_LOOPBACK;
}

static bool fits_a_header(const char *token)
{
    const char *end = token;
    while (isgraph((unsigned char)*end))
        end++;
    return end > token && !*end;
}

bool gate_open(struct gate *gate, int fd, const char *address, const char *token,
               struct error *error)
{
    *gate = (struct gate){is_on_loopback(fd), token, address};
    gethostname(gate->machine, sizeof gate->machine - 1);
    if (token && !fits_a_header(token))
        return error_set(error, "--web-token: give one word of ASCII letters, digits or signs");
    return token || gate->loopback ||
           error_set(error,
                     "--web %s: other machines could reach the panel, and drive the bus; add "
                     "--web-token TOKEN, or give only a port to stay on this machine",
                     address);
}

static bool is_this_machine(const struct gate *gate, const char *name)
{
    size_t length = strlen(gate->machine);
    return strncasecmp(name, gate->machine, length) == 0 &&
           (!name[length] || strcasecmp(name + length, ".local") == 0);
}

/* The port is not compared, since a tunnel or a container may map it to another. */
bool gate_knows_host(const struct gate *gate, const char *host)
{
    if (!host)
        return false;
    struct host asked = host_of(host), given = host_of(gate->address);
    enum host_kind kind = kind_of(&asked);

    return kind == HOST_LOOPBACK || strcasecmp(asked.text, given.text) == 0 ||
           (!gate->loopback && (kind == HOST_NUMBER || is_this_machine(gate, asked.text)));
}

bool gate_knows_origin(const char *origin, const char *host)
{
    const char *site = origin ? strstr(origin, "://") : NULL;
    return !origin || (site && strcasecmp(site + strlen("://"), host) == 0);
}

/* Takes the same time however much of the token is right. */
bool gate_authorizes(const struct gate *gate, const char *authorization)
{
    static const char scheme[] = "Bearer ";

    if (!gate->token)
        return true;
    if (!authorization || strncasecmp(authorization, scheme, strlen(scheme)) != 0)
        return false;

    const char *shown = authorization + strlen(scheme);
    size_t length = strlen(gate->token), difference = strlen(shown) ^ length;
    for (size_t i = 0; shown[i]; i++)
        difference |= (unsigned char)(shown[i] ^ gate->token[i % length]);
    return !difference;
}
