; An orchestra for the scores that bpd writes:
;   bpd render scenes/first.bps -o first.sco
;   csound -o first.wav examples/bpd.orc first.sco

sr = 48000
ksmps = 16
nchnls = 2
0dbfs = 1

; A level of one note: it starts at its own value, and follows the glides that name the note.
opcode level, k, Sii
  Sname, iid, istart xin
  Schannel sprintf "%s %d", Sname, iid
  chnset istart, Schannel
  xout portk(chnget:k(Schannel), 0.005, istart)
endop

opcode place, aa, aiiii
  asignal, iid, ivelocity, ivolume, ipan xin
  kgain = 0.25 * ivelocity / 127 * level("volume", iid, ivolume) / 100
  aleft, aright pan2 asignal * interp(kgain, 0, 1), level("pan", iid, ipan) / 127
  xout aleft, aright
endop

; It comes first so that each note reads the glide of the same block.
instr glide
  Schannel sprintf "%s %d", strget(p5), p4
  chnset line:k(p6, p3, p7), Schannel
endin

instr note
  if p3 > 0 then
    khertz = p5 * cent(level("pitchbend", p4, p9))
    aenvelope linen 1, min(0.005, p3 / 2), p3, min(0.1, 0.4 * p3)
    aleft, aright place vco2(1, khertz, 12) * aenvelope, p4, p6, p7, p8
    outs aleft, aright
  endif
endin

; A terminal without pitch is a knock, whose own pitch follows from the letters of its name.
instr stroke
  Sname strget p10
  p3 = 0.25
  ihertz = 90 + 20 * ((strchar(Sname, 0) + 3 * strlen(Sname)) % 17)
  aleft, aright place poscil(expon:a(1, p3, 0.001), expon:k(2 * ihertz, p3, ihertz / 2)), p4, p6, p7, p8
  outs aleft, aright
endin
