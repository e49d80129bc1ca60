-- Lets Wireshark and tshark open a log of `drivesim run --log`, at whose # lines their own candump
-- reader stops:
--
--     tshark -X lua_script:drivesim.lua -d can.subdissector,canopen -r run.log

local EXTENDED, REMOTE = 0x80, 0x40 -- in the first byte of the identifier
local ERROR = 0x20

local function bytes_of(hex)
    return (hex:gsub("%x%x", function(pair) return string.char(tonumber(pair, 16)) end))
end

-- SocketCAN's capture format: the identifier, high byte first; the length; padding; the data.
local function packet_of(id, data)
    local first = tonumber(("00000" .. id):sub(-8, -7), 16)
    local length = #data / 2
    if #id == 8 and first < ERROR then
        first = first + EXTENDED
    end
    if data:sub(1, 1) == "R" then
        first, length, data = first + REMOTE, tonumber(data:sub(2)) or 0, ""
    end
    return string.char(first) .. bytes_of(("000" .. id):sub(-6)) .. string.char(length, 0, 0, 0)
        .. bytes_of(data) .. string.rep("\0", 8 - #data / 2)
end

-- Fills in the next frame, and gives the offset of its line.
local function read(file, _, frame)
    while true do
        local offset = file:seek()
        local line = file:read("*l")
        if not line then
            return false
        end
        local seconds, micros, id, data = line:match("^%((%d+)%.(%d+)%) %S+ (%x+)#(R?%x*)$")
        if seconds then
            local packet = packet_of(id, data)
            frame.rec_type = wtap_rec_types.PACKET
            frame.flags = wtap_presence_flags.TS + wtap_presence_flags.CAP_LEN
            frame.time = NSTime(tonumber(seconds), 1000 * tonumber(micros))
            frame.encap = wtap_encaps.SOCKETCAN
            frame.captured_length = #packet
            frame.original_length = #packet
            frame.data = packet
            return offset
        end
    end
end

local handler = FileHandler.new("drivesim log", "drivesim", "A candump log with # lines", "rs")

function handler.read_open(file, capture)
    if file:read(15) ~= "# drivesim-log " then
        return false
    end
    capture.encap = wtap_encaps.SOCKETCAN
    capture.time_precision = wtap_tsprecs.USEC
    capture.snapshot_length = 0
    return true
end

handler.read = read

function handler.seek_read(file, capture, frame, offset)
    file:seek("set", offset)
    return read(file, capture, frame) ~= false
end

handler.extensions = "log"
register_filehandler(handler)
