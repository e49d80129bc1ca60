#include "web/assets.h"

#include <string.h>

#include "formats/files.h"

const char *asset_text(const char *name)
{
    const struct asset *asset = assets;
    while (asset->name && strcmp(asset->name, name) != 0)
        asset++;
    return asset->text;
}

const char *asset_media_type(const char *name)
{
    return path_ends_with(name, ".js")    ? "text/javascript; charset=utf-8"
           : path_ends_with(name, ".css") ? "text/css; charset=utf-8"
           : path_ends_with(name, ".svg") ? "image/svg+xml"
                                          : "text/html; charset=utf-8";
}
